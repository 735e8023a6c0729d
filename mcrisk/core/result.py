"""The base of every result."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcrisk.core.display import get_display
from mcrisk.core.model import Model
from mcrisk.core.notices import Notice
from mcrisk.core.version import VERSION

if TYPE_CHECKING:
    from _typeshed import DataclassInstance
    from pandas import DataFrame

OUTPUT_FORMAT = 1

Rows = Sequence[Mapping[str, object]]
Columns = Mapping[str, object]
Tables = Mapping[str, Rows | Columns]
"""The tables of a result by the name of their CSV file. Each is a list of rows, or a column under each heading."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Result:
    """Fields whose names start with an underscore are private, and stay out of the JSON document.

    `read` says what each input file was found to hold, the scenario's files first.
    """

    read: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        of_scenario = getattr(getattr(self, "scenario", None), "_read", ())
        object.__setattr__(self, "read", tuple(dict.fromkeys([*of_scenario, *self.read])))

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"format": OUTPUT_FORMAT, "version": VERSION, "scenario": None, **plain(self)}

    def to_frame(self) -> DataFrame:
        """The main table."""
        return frame(next(iter(self._tables().values())))

    def _tables(self) -> Tables:
        """Rows or columns by the name of their CSV file, the main table first."""
        raise NotImplementedError

    def _files(self) -> dict[str, str]:
        """What `--out` writes besides its tables, by name."""
        return {}

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]  # or `dataclass` would list every field

    def __repr__(self) -> str:
        return get_display().as_text(self)

    def _repr_html_(self) -> str:
        return get_display().as_html(self)


def field_values(instance: DataclassInstance) -> dict[str, object]:
    """Return the fields of a dataclass by name, such as for a row of a table."""
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


def frame(table: Rows | Columns) -> DataFrame:
    """Return a table of a result as a DataFrame."""
    import pandas as pd

    return pd.DataFrame(table)


def plain(value: object) -> Any:
    """Only what JSON holds, with None for a number that is not finite."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Model):
        return value.model_dump(mode="json", exclude_none=True)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if not field.name.startswith("_")]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):  # NumPy and pandas
        finite = isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist())
    return [plain(item) for item in value] if isinstance(value, list | tuple) else str(value)
