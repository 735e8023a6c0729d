"""The one place where bytes become text, and where readers say what they read."""

import codecs
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mcrisk.core.errors import InputError
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.result import Result
from mcrisk.formats import frames, signatures
from mcrisk.formats.illustrative import illustrative_files

MAX_BYTES = 200 * 2**20

File = str | os.PathLike[str]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030"]


class Summary(str):
    """What a file held, with the name and the SHA-256 of each file that was read for that."""

    checksums: list[tuple[str, str]]


@dataclass(frozen=True)
class Remarks:
    """`read` has a line for each file, with what it held; `notices` have the doubts; `files` their digests."""

    read: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    files: dict[Path, str] = field(default_factory=dict)

    def added_to(self, result: Result) -> Result:
        """For files that were read before the work that gave it."""
        return replace(result, read=(*result.read, *self.read), notices=(*self.notices, *result.notices))


_remarks: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


@contextmanager
def collecting() -> Iterator[Remarks]:
    remarks = Remarks()
    token = _remarks.set(remarks)
    try:
        yield remarks
    finally:
        _remarks.reset(token)


@contextmanager
def concerning(key: str) -> Iterator[None]:
    """Give this key to the notices that arise within the block and have none. A reader does not know its file's key."""
    remarks = _remarks.get()
    notices = remarks.notices if remarks else []
    earlier = len(notices)
    yield
    for index in range(earlier, len(notices)):
        if not notices[index].key:
            notices[index] = copy(notices[index])  # the original may belong to a file that is cached
            notices[index].key = key


def note(message: str, kind: NoticeKind = NoticeKind.INPUT, key: str = "") -> None:
    """Add a notice to the remarks that are being collected. A message that is a `Notice` keeps its kind and key."""
    if (remarks := _remarks.get()) and message not in remarks.notices:
        remarks.notices.append(message if isinstance(message, Notice) else Notice(message, kind, key))


def summarise(path: Path, content: str) -> None:
    if (remarks := _remarks.get()) and (line := f"{path.name}: {content}.") not in remarks.read:
        if path not in remarks.files and path.is_file():  # one that is read in pieces
            with path.open("rb") as file:
                remarks.files[path] = hashlib.file_digest(file, "sha256").hexdigest()
        told = {digest for earlier in remarks.read for _, digest in getattr(earlier, "checksums", ())}
        summary = Summary(line)
        summary.checksums = [(file.name, digest) for file, digest in remarks.files.items() if digest not in told]
        remarks.read.append(summary)
        for reservation in illustrative_files(digest for _, digest in summary.checksums):
            note(reservation)


def repeat(earlier: Remarks) -> None:
    """For files that are not read again."""
    if remarks := _remarks.get():
        remarks.read.extend(line for line in earlier.read if line not in remarks.read)
        remarks.notices.extend(line for line in earlier.notices if line not in remarks.notices)


def stamp_of(path: Path) -> tuple[int, ...]:
    """What changes whenever the file does."""
    return ((stat := path.stat()).st_ctime_ns, stat.st_mtime_ns, stat.st_size) if path.exists() else ()


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        if (data := frames.text_of(path.name)) is None:
            with path.open("rb") as file:
                data = None if path.stat().st_size > limit else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("no such file; check its name and folder", file=str(path)) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}", file=str(path)) from None
    if data is None or len(data) > limit:
        raise InputError(f"is larger than the limit of {limit // 2**20} MB; split it", file=str(path))
    if not data.strip():
        raise InputError("is empty", file=str(path))
    if (remarks := _remarks.get()) and path not in remarks.files:
        remarks.files[path] = hashlib.sha256(data).hexdigest()
    return data


def file_kind(path: Path) -> str | None:
    """As `signatures` names it; None for plain text."""
    return signatures.kind_of(read_bytes(path))


def read_json(path: Path) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = dict(pairs)
        for key, value in pairs if len(keys) < len(pairs) else ():
            if keys[key] != value:
                raise InputError(f"gives '{key}' two values in one object; keep one")
        return keys

    try:
        return json.loads(read_text(path), object_pairs_hook=once_each)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not readable JSON: {getattr(error, 'problem', error)}", file=str(path)) from None


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path, declared: str | None = None) -> str:
    """With every line end as a line feed."""
    if (kind := signatures.kind_of(data)) not in (None, signatures.XML, signatures.JSON):
        raise signatures.wrong_kind(path, kind, "text")
    try:
        text = _decode(data, path, declared)
    except UnicodeError:
        raise InputError("is not readable text; save it as UTF-8", file=str(path)) from None
    if "\0" in text:
        raise InputError("is not a text file; save it as UTF-8 text", file=str(path))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _decode(data: bytes, path: Path, declared: str | None) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:2000]
    if head.count(0) > len(head) / 4:  # UTF-16 without its mark
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    for encoding in filter(None, ["utf-8", declared]):
        try:
            return data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    from charset_normalizer import from_bytes

    matches = from_bytes(data, cp_isolation=_CODE_PAGES)
    # A few accented letters fit many code pages equally well; the Western one is then the likeliest.
    western = not matches or any("cp1252" in match.could_be_from_charset for match in matches)
    encoding = "cp1252" if western else matches[0].encoding
    note(f"{path.name} is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8.")
    return data.decode(encoding)
