"""A table of sites as an argument: the sites of a hazard map, or the region of a code rule."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from mcrisk.api.arguments import TableSource, is_table, name_table
from mcrisk.core.result import Result
from mcrisk.formats.text import Remarks, collecting

if TYPE_CHECKING:
    from mcrisk.rules.region.sites import Places

R = TypeVar("R", bound=Result)


def read_site_table(table: TableSource, *, weighted: bool) -> tuple[Places, Remarks]:
    """Return the columns of a table of sites, and the remarks on what it was found to hold."""
    from mcrisk.formats.sites import read_sites

    with collecting() as remarks:
        columns = read_sites(Path(name_table(table)), weighted=weighted)
    return columns, remarks


def read_region(sites: TableSource | Mapping[str, object] | None) -> tuple[Places | None, Remarks]:
    """Return the columns of the `sites` of a rule, and the remarks on their table if they come from one."""
    if is_table(sites):
        return read_site_table(sites, weighted=True)
    return cast("Places | None", sites), Remarks()  # the calculation checks the columns of a mapping


def add_remarks(result: R, remarks: Remarks) -> R:
    """Return the result with the remarks on its table of sites, if one was read."""
    if not remarks.read:
        return result
    with_remarks = remarks.added_to(result)
    assert isinstance(with_remarks, type(result))
    return with_remarks
