"""Writing a file so that it is either whole or absent."""

import os
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from mcrisk.core.errors import McriskError


@contextmanager
def writing(path: Path, consequence: str) -> Iterator[None]:
    """Turn an error of the operating system into a message that names the file, and says what became of the rest."""
    try:
        yield
    except OSError as error:
        raise McriskError(f"{path}: cannot be written: {error.strerror or error}. {consequence}") from None


def flush_to_disk(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())


def write_atomically(path: Path, data: bytes, consequence: str) -> None:
    """Write a draft beside the file, and rename it once it is whole."""
    draft = path.with_name(f".mcrisk-{uuid.uuid4().hex}.tmp")
    try:
        with writing(path, consequence):
            with draft.open("xb") as file:
                file.write(data)
                flush_to_disk(file)
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Postpone Ctrl-C and a request to terminate until the block has ended."""
    if threading.current_thread() is not threading.main_thread():  # the only thread that handles signals
        yield
        return
    received: list[int] = []
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) is not None]
    handlers = {number: signal.signal(number, lambda sent, _: received.append(sent)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
