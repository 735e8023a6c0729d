"""The base of every model class: frozen, valid once built, and with errors that name the key."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from mcrisk.core.errors import InputError, unknown

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
OpenProbability = Annotated[Number, Field(gt=0, lt=1)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Flag = Annotated[bool, Field(strict=True)]

K = TypeVar("K")
V = TypeVar("V")

# A list in a model. It is stored as a tuple, but a user's type checker must accept a list too.
if TYPE_CHECKING:
    Items = Sequence[V]
else:
    Items = tuple[V, ...]


class FrozenDict(dict[K, V]):
    """A table of a frozen model: it cannot change, so it can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[object, ...]:
        return FrozenDict, (dict(self),)

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("model objects are frozen")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


Frozen = AfterValidator(FrozenDict)


def frozen(value: object) -> object:
    """Plain data that can be hashed."""
    if isinstance(value, dict):
        return FrozenDict((key, frozen(item)) for key, item in value.items())
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, arbitrary_types_allowed=True)

    def __init__(self, /, **data: object) -> None:
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise _explain(error, data, type(self)) from None

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that have a value."""
        return [key for key in keys if getattr(self, key) is not None]

    def one_of(self, *keys: str) -> str:
        """The one of `keys` that has a value."""
        given = self.given(*keys)
        if len(given) != 1:
            found = " and ".join(given) + " are given" if given else "none is given"
            raise InputError(f"give exactly one of {', '.join(keys)}; {found}")
        return given[0]


def check_weights(weights: Iterable[float], key: str, noun: str = "weights") -> None:
    total = math.fsum(weights)
    if abs(total - 1) > 1e-6:
        raise InputError(f"the {noun} sum to {total:.7g}; they must sum to 1", key)


def check_unique(names: Iterable[str], key: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the name '{name}' is used {count} times; give each its own name", key)


_PROBLEMS = {
    "finite_number": "must be a finite number",
    "float_type": "must be a number, without quotes",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text, in quotes",
    "tuple_type": "must be a list",
    "model_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
}


def _explain(error: ValidationError, data: Mapping[str, object], model: type[Model]) -> InputError:
    # A misspelt key also leaves a key missing; the misspelling is the cause.
    first = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
    key = _dotted(first["loc"], data)
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.problem, ".".join(filter(None, (key, cause.key))), cause.file)
    if first["type"] == "extra_forbidden":
        known = [name for name, field in model.model_fields.items() if not field.exclude]
        return InputError(unknown("key", first["loc"][-1], known), key)
    if first["type"] == "missing":
        return InputError("is missing; give it a value", key)
    problem = _PROBLEMS.get(first["type"]) or first["msg"].replace("Input should", "must").replace("Tuple", "the list")
    return InputError(f"{problem}, got {first['input']!r:.60}", key)


def _dotted(location: tuple[int | str, ...], data: Any) -> str:
    """A key as `--set` takes it: list items by name where they have one, else by their position from 1."""
    parts = []
    for step in location:
        try:
            data = data[step]
        except (KeyError, IndexError, TypeError):
            data = None
        name = data.get("name") if isinstance(data, dict) else None
        parts.append(step if isinstance(step, str) else name if isinstance(name, str) else str(step + 1))
    return ".".join(parts)
