"""The keys of the scenario that the uncertain inputs set or multiply."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from mcrisk.core.errors import InputError
from mcrisk.core.model import Model
from mcrisk.scenario.keys import find_item, parts_of
from mcrisk.scenario.scenario import Scenario, vary
from mcrisk.scenario.study import UncertainInput, keys_varied_by

_FACTORS = ("motion_factor", "capacity_factor")  # these are 1 unless they are written
_NO_SUCH_KEY = ("unknown ", "is a value, not a table")


@dataclass(frozen=True)
class VariedKey:
    """A key whose value is that of the input `setter`, or else the `written` one, times each of the `factors`."""

    key: str
    written: float
    setter: str | None
    factors: tuple[str, ...]

    def value(self, inputs: Mapping[str, float]) -> float:
        """Return the key's value. A whole number is an int, since some keys are counts."""
        value = self.written if self.setter is None else inputs[self.setter]
        for name in self.factors:
            value *= inputs[name]
        return int(value) if value.is_integer() else value


def list_varied_keys(scenario: Scenario, names: list[str]) -> list[VariedKey]:
    """Return each key that these inputs vary, once, however they spell it."""
    uses: dict[tuple[str, ...], list[tuple[str, str, bool]]] = {}
    for name in names:
        distribution = (scenario.uncertain or {})[name]
        multiplies = isinstance(distribution, UncertainInput) and bool(distribution.multiplies)
        for key in keys_varied_by(name, distribution):
            _refuse_unknown_key(scenario, name, key)
            place, _ = _locate(scenario, key)
            if any(name == other for other, _, _ in uses.setdefault(place, [])):
                raise InputError(f"lists {key} twice; list it once", f"uncertain.{name}")
            uses[place].append((name, key, multiplies))
    return [_combine_uses(scenario, of_key) for of_key in uses.values()]


@contextmanager
def naming_changes(changes: Mapping[str, float]) -> Iterator[None]:
    """Make an InputError name the values of the keys at which it arose."""
    try:
        yield
    except InputError as error:
        if not changes:
            raise
        values = ", ".join(f"{key} = {value:.4g}" for key, value in changes.items())
        raise InputError(f"at {values}: {error}", "uncertain") from None


def _combine_uses(scenario: Scenario, uses: list[tuple[str, str, bool]]) -> VariedKey:
    key = uses[0][1]
    setters = [name for name, _, multiplies in uses if not multiplies]
    factors = tuple(name for name, _, multiplies in uses if multiplies)
    if len(setters) > 1:
        problem = f"sets {key}, which the input '{setters[0]}' sets too. Remove one, or let one of them multiply it"
        raise InputError(problem, f"uncertain.{setters[1]}")
    if setters:
        return VariedKey(key, 1.0, setters[0], factors)
    place, written = _locate(scenario, key)
    if written is None and place[-1] in _FACTORS:
        written = 1.0
    if isinstance(written, bool) or not isinstance(written, int | float) or written == 0:
        state = "has no value in the scenario" if written is None else "is 0" if written == 0 else "is not a number"
        raise InputError(
            f"multiplies {key}, which {state}. Give that key a number, or multiply another one, such as "
            "building.capacity_factor or hazard.motion_factor",
            f"uncertain.{factors[0]}",
        )
    return VariedKey(key, float(written), None, factors)


def _refuse_unknown_key(scenario: Scenario, name: str, key: str) -> None:
    """Refuse a key that does not exist. Whether its values are possible is checked later."""
    try:
        vary(scenario, {key: 1})
    except InputError as error:
        if any(words in error.problem for words in _NO_SUCH_KEY):
            raise InputError(f"{key} is not a key of this scenario: {error.problem}", f"uncertain.{name}") from None


def _locate(scenario: Scenario, key: str) -> tuple[tuple[str, ...], object]:
    """Return the parts of a key with each list item given by its position, and the value there or None."""
    node: object = scenario
    place: list[str] = []
    parts = parts_of(key)
    while parts:
        if isinstance(node, list | tuple):
            index, used = find_item(node, parts, key)
            place.append(str(index + 1))
            node = node[index]
        else:
            used = 1
            place.append(parts[0])
            table = dict(iter(node)) if isinstance(node, Model) else node
            node = table.get(parts[0]) if isinstance(table, Mapping) else None
        parts = parts[used:]
    return tuple(place), node
