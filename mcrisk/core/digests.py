"""Checksums that tell whether a file is still the same."""

import hashlib
from functools import lru_cache
from pathlib import Path


def digest_file(path: Path) -> str | None:
    """Return the SHA-256 of a file as it is now, or None if it cannot be read."""
    try:
        status = path.stat()
        return _digest_content(path.absolute(), (status.st_ino, status.st_ctime_ns, status.st_mtime_ns, status.st_size))
    except OSError:
        return None


@lru_cache(maxsize=1024)
def _digest_content(path: Path, stamp: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
