"""A stock that reads its own list of buildings."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcrisk.core.errors import InputError
from mcrisk.formats.buildings.exposure import read_inventory
from mcrisk.formats.frames import is_frame, name_of
from mcrisk.formats.text import File, collecting, concerning
from mcrisk.scenario import stock

if TYPE_CHECKING:
    from pandas import DataFrame


class Stock(stock.Stock):
    """The keys of `[stock]`. `file` is a path or a DataFrame, and is read at once."""

    def __init__(self, /, file: "File | DataFrame", **keys: Any) -> None:
        options = stock.StockOptions(file=name_of(file) if is_frame(file) else os.fspath(file), **keys)
        if options.fragility is not None:
            raise InputError("fills in the scenario's typologies, so it is for load() alone", "fragility")
        with collecting() as remarks, concerning("stock"):
            path = Path(options.file).absolute()
            read: dict[str, Any] = {"file": str(path), "inventory": read_inventory(path, options)}
        super().__init__(**dict(options) | read)
        self._read, self._notices = tuple(remarks.read), tuple(remarks.notices)
