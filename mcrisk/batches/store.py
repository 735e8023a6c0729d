"""A batch folder: one file for each finished case. docs/batches.md describes the format."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from mcrisk.core.errors import InputError
from mcrisk.core.version import program_digest
from mcrisk.formats.output.atomic import write_atomically, writing

STORE_FORMAT = 1
MARKER, LOCK, CASES = "batch.json", ".mcrisk-batch.lock", "cases"
_KEPT = "The cases that were stored before are kept"


@dataclass(frozen=True)
class StoredCase:
    """The outcome of one case: a `result` or an `error`.

    `depends_on` describes what its key does not cover. `reservations` has the summary of each notice that is one.
    `input_notices` are those of its notices that came from reading its files, which its key does not cover either.
    """

    key: str
    result: dict[str, object] | None
    error: str | None = None
    depends_on: Mapping[str, str] = field(default_factory=dict)
    reservations: Mapping[str, str] = field(default_factory=dict)
    input_notices: tuple[str, ...] = ()
    program: str = field(default_factory=program_digest)


class Store:
    def __init__(self, folder: Path) -> None:
        self.cases = folder / CASES

    def read(self, key: str) -> StoredCase | None:
        """Return a stored case, or None if it is missing or damaged. It may be from another version of the program."""
        try:
            record = json.loads((self.cases / f"{key}.json").read_bytes())
            if record["key"] != key or (record["error"] is None) != isinstance(record["result"], dict):
                return None
            return StoredCase(
                key=key,
                result=record["result"],
                error=record["error"],
                depends_on=dict(record.get("depends_on", {})),
                reservations=dict(record.get("reservations", {})),
                input_notices=tuple(record.get("input_notices", ())),
                program=record["program"],
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, case: StoredCase) -> None:
        record: dict[str, object] = {"format": STORE_FORMAT, "key": case.key, "program": case.program}
        record |= {"error": case.error, "result": case.result}
        for name in ("depends_on", "reservations", "input_notices"):
            if getattr(case, name):
                record[name] = getattr(case, name)
        write_atomically(self.cases / f"{case.key}.json", json.dumps(record, allow_nan=False).encode(), _KEPT)


def explain_outdated(case: StoredCase, depends_on: Mapping[str, str]) -> str | None:
    """Return why a stored result cannot be reused, or None if all that it depends on is known to be the same."""
    if case.program != program_digest():
        return "another version of mcrisk computed the stored result"
    if "user_code" in depends_on and case.depends_on != depends_on:
        return "mcrisk cannot tell whether a GMPE written by the user has changed"
    if case.depends_on != depends_on:
        return "a GMPE, hazardlib or a data file has changed"
    return None


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The lock is the operating system's, so it ends with the process, however that ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK)
    with writing(folder / LOCK, _KEPT):
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                "another batch is writing to it; wait for that, or name another folder", file=str(folder)
            ) from None
    try:
        _check_marker(folder / MARKER)
        with writing(folder / CASES, _KEPT):
            (folder / CASES).mkdir(exist_ok=True)
            for draft in (folder / CASES).glob(".mcrisk-*.tmp"):  # left by a batch that was killed
                draft.unlink()
        yield Store(folder)
    finally:
        lock.release()


def _check_marker(path: Path) -> None:
    if not path.exists():
        write_atomically(path, json.dumps({"mcrisk_batch_format": STORE_FORMAT}).encode(), _KEPT)
    try:
        version = json.loads(path.read_bytes())["mcrisk_batch_format"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            "was not written by mcrisk, so it is left alone; name another folder", file=str(path)
        ) from None
    if version != STORE_FORMAT:
        raise InputError(f"has format {version}, and this mcrisk reads {STORE_FORMAT}; upgrade it", file=str(path))
