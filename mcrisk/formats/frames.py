"""A DataFrame in the place of a file: it gets a name under which the readers find its text."""

from __future__ import annotations

import hashlib
import sys
from collections import OrderedDict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame
    from typing_extensions import TypeIs

_KEPT = 64
_texts: OrderedDict[str, bytes] = OrderedDict()


def is_frame(value: object) -> TypeIs[DataFrame]:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def name_of(frame: DataFrame, missing: str = "NaN") -> str:
    """An index that has a name is a column. `missing` stands for a gap among numbers."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    gaps = {name: missing if frame[name].notna().to_numpy().any() else "" for name in frame.select_dtypes("float")}
    frame = frame.apply(lambda column: column.astype(object).where(column.notna(), gaps.get(column.name, "")))
    data = frame.to_csv(index=False, lineterminator="\n").encode()
    name = f"DataFrame {hashlib.sha256(data).hexdigest()[:12]}"
    _texts[name] = data
    _texts.move_to_end(name)
    while len(_texts) > _KEPT:
        _texts.popitem(last=False)
    return name


def text_of(name: str) -> bytes | None:
    return _texts.get(name)


def with_names(value: Any, key: str = "") -> Any:
    """With each DataFrame in it replaced. One that stands for a whole section becomes that section's file."""
    if is_frame(value):
        return {"file": name_of(value)} if key.rpartition(".")[2] in ("curve", "stock", "building") else name_of(value)
    if "pandas" not in sys.modules or type(value) not in (dict, list, tuple):
        return value
    if isinstance(value, dict):
        return {name: with_names(item, str(name)) for name, item in value.items()}
    return type(value)(map(with_names, value))
