"""An output folder, in which the files of one run replace those of the last run all together, or not at all.

A file is replaced or removed only if mcrisk wrote it and it has not been changed since.
"""

import hashlib
import json
import os
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Self, TypedDict

from mcrisk.core.errors import InputError, McriskError
from mcrisk.formats.output.atomic import flush_to_disk, uninterrupted, write_atomically, writing

MANIFEST, LOCK = ".mcrisk-files.json", ".mcrisk-files.lock"
SUMMARIES = ("result.json", "report.html")  # taken away first and put back last, so they mark a whole run
_STAGE_PREFIX = ".mcrisk-stage-"
_MAX_FILES_FLUSHED = 100  # flushing guards against a power cut alone, and takes some milliseconds for each file
_UNCHANGED = "No result file in the folder was changed"


class _Entry(TypedDict):
    command: str
    sha256: list[str]


class OutputFolder:
    """Files are staged under hidden names, and `write` moves them all into place. Use it as a context manager.

    `command` marks the files, so that a rerun can clear what its last run left and it no longer writes.
    """

    def __init__(self, path: Path, command: str, expected: Iterable[str] = ()) -> None:
        if path.exists() and not path.is_dir():
            raise InputError("is a file; name a folder for the results", file=str(path))
        self.path, self.command = path, command
        self._stage: str | None = None  # how the hidden names begin
        self._staged: dict[str, str] = {}  # the checksum of each file
        self._cleanup = ExitStack()
        self.refuse_foreign(expected)
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be made: {error.strerror}; name another folder", file=str(path)) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.discard()

    def discard(self) -> None:
        """Remove what is staged and was not moved into place."""
        with uninterrupted():
            self._cleanup.close()
        self._stage, self._staged = None, {}

    def refuse_foreign(self, names: Iterable[str]) -> None:
        """Raise an error if one of these names belongs to a file that must not be replaced."""
        with _locked(self.path / LOCK) if (self.path / LOCK).exists() else ExitStack():
            self._refuse_foreign(names, self._read_manifest())

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """Stage a file that is written in pieces."""
        with writing(self.path / name, _UNCHANGED):
            draft = self._hidden_path("new", name)
            with draft.open("wb") as file:
                yield file
            self._staged[name] = _digest(draft)

    def write(self, files: Mapping[str, str | bytes], *, supersedes: Collection[str] = ()) -> None:
        """Move these files, and those from `open`, into place.

        What is left from earlier runs of this command, or of the commands in `supersedes`, is removed.
        """
        try:
            for name, content in files.items():
                with self.open(name) as file:
                    file.write(content.encode() if isinstance(content, str) else content)
            for name in self._staged if len(self._staged) <= _MAX_FILES_FLUSHED else ():
                with writing(self.path / name, _UNCHANGED), self._hidden_path("new", name).open("ab") as file:
                    flush_to_disk(file)
            with _locked(self.path / LOCK) as has_locks, uninterrupted():
                self._commit({self.command, *supersedes})
                for stage_lock in self.path.glob(f"{_STAGE_PREFIX}*.lock") if has_locks else ():
                    _remove_if_abandoned(stage_lock)
        finally:
            self.discard()

    def list_files_of_other_commands(self) -> dict[str, str]:
        """Return the files that another command left here, each with that command."""
        return {
            name: entry["command"]
            for name, entry in self._read_manifest().items()
            if entry["command"].removeprefix("mcrisk ") != self.command.removeprefix("mcrisk ")
            and (self.path / name).exists()
        }

    def _commit(self, commands: set[str]) -> None:
        """All old files leave before any new one arrives, so that not even a crash can mix two runs."""
        before = self._read_manifest()
        self._refuse_foreign(self._staged, before)
        replaced = [name for name, entry in before.items() if name in self._staged or entry["command"] in commands]
        outgoing = [name for name in replaced if self._is_ours(name, before)]
        incoming = {name: _Entry(command=self.command, sha256=[digest]) for name, digest in self._staged.items()}
        # Both versions count as ours while the files move, so that a crash leaves nothing unaccounted for.
        during = before | incoming
        for name in incoming.keys() & outgoing:
            during[name] = _Entry(command=self.command, sha256=[_digest(self.path / name), self._staged[name]])
        outgoing.sort(key=_is_summary, reverse=True)
        moves = [(self.path / name, self._hidden_path("old", name)) for name in outgoing]
        moves += [(self._hidden_path("new", name), self.path / name) for name in sorted(incoming, key=_is_summary)]
        self._write_manifest(during)
        self._move_all(moves)
        kept = {name: before[name] for name in before.keys() - set(replaced) if (self.path / name).exists()}
        with suppress(McriskError):  # the manifest that is already there holds for the new files too
            self._write_manifest(kept | incoming)

    def _move_all(self, moves: list[tuple[Path, Path]]) -> None:
        """Rename every file. If one cannot be moved, as when another program has it open, undo the others."""
        for count, (source, target) in enumerate(moves):
            try:
                source.replace(target)
            except OSError as error:
                result_file = target if source.name.startswith(_STAGE_PREFIX) else source
                problem = f"{result_file}: cannot be written: {error.strerror}"
                try:
                    for origin, moved in reversed(moves[:count]):
                        moved.replace(origin)
                except OSError:
                    raise McriskError(f"{problem}. The folder is now incomplete; run the command again") from None
                raise McriskError(f"{problem}. {_UNCHANGED}") from None

    def _hidden_path(self, version: str, name: str) -> Path:
        """Return where the old or the new version of a file lies while it is not in place.

        A stage has a lock while it is in use, which tells it from one that a killed run left behind.
        """
        if self._stage is None:
            self._stage = f"{_STAGE_PREFIX}{uuid.uuid4().hex}"
            stage_lock = self.path / f"{self._stage}.lock"
            self._cleanup.callback(_remove_stage, stage_lock)
            self._cleanup.enter_context(_locked(stage_lock))
        short_name = hashlib.sha256(os.fsencode(name)).hexdigest()[:24]
        return self.path / f"{self._stage}-{version}-{short_name}.tmp"

    def _refuse_foreign(self, names: Iterable[str], manifest: Mapping[str, _Entry]) -> None:
        for name in names:
            if os.path.lexists(self.path / name) and not self._is_ours(name, manifest):
                problem = "is not as mcrisk wrote it, so it is left alone; move it, or name another folder"
                raise InputError(problem, file=str(self.path / name))

    def _is_ours(self, name: str, manifest: Mapping[str, _Entry]) -> bool:
        path = self.path / name
        return (
            name in manifest and path.is_file() and not path.is_symlink() and _digest(path) in manifest[name]["sha256"]
        )

    def _read_manifest(self) -> dict[str, _Entry]:
        try:
            entries = json.loads((self.path / MANIFEST).read_bytes())
            return {
                name: entry
                for name, entry in entries.items()
                if Path(name).name == name
                and isinstance(entry.get("command"), str)
                and isinstance(entry.get("sha256"), list)
            }
        except (OSError, ValueError, AttributeError):
            return {}

    def _write_manifest(self, entries: Mapping[str, _Entry]) -> None:
        write_atomically(self.path / MANIFEST, json.dumps(entries, indent=1, sort_keys=True).encode(), _UNCHANGED)


def _is_summary(name: str) -> bool:
    return name in SUMMARIES


@contextmanager
def _locked(path: Path) -> Iterator[bool]:
    """Wait for the operating system's lock on a file. Yield False on a file system that has no locks."""
    from filelock import FileLock

    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path, thread_local=False))
            has_lock = True
        except (NotImplementedError, OSError):
            has_lock = False
        yield has_lock


def _remove_if_abandoned(stage_lock: Path) -> None:
    from filelock import FileLock

    with suppress(OSError):  # which includes the timeout of a lock that is held
        with FileLock(stage_lock, timeout=0):
            pass
        _remove_stage(stage_lock)


def _remove_stage(stage_lock: Path) -> None:
    for path in [*stage_lock.parent.glob(f"{stage_lock.stem}-*.tmp"), stage_lock]:
        with suppress(OSError):
            path.unlink()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
