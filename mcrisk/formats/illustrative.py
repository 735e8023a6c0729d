"""The made-up data files of the bundled scenarios, recognised by their content under any name."""

import hashlib
from collections.abc import Iterable
from functools import cache

from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.formats.package_data import bundled_folder
from mcrisk.scenario.illustrative import ADVICE


def illustrative_files(digests: Iterable[str]) -> list[Reservation]:
    """Return a reservation if any of these SHA-256 digests is that of a bundled data file."""
    names = sorted({_bundled_files()[digest] for digest in digests if digest in _bundled_files()})
    if not names:
        return []
    text = f"The input includes made-up data that come with mcrisk: {', '.join(names)}. {ADVICE}"
    return [Reservation(text, "The input includes made-up data, for illustration only.", kind=NoticeKind.INPUT)]


@cache
def _bundled_files() -> dict[str, str]:
    """Return the name of each bundled data file by its SHA-256 digest. Of the job, these are its sources."""
    folder = bundled_folder()
    job_sources = [folder / "made-up-job" / name for name in ("zones.xml", "faults.xml")]
    paths = [*folder.glob("*.csv"), *folder.glob("*.dat"), *job_sources]
    return {hashlib.sha256(path.read_bytes()).hexdigest(): path.name for path in paths}
