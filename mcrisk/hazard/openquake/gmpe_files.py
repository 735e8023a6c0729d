"""The files that the arguments of a hazardlib GMPE name, such as the table of a `GMPETable`."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Self

_QUOTED_ARGUMENT = re.compile(r"""(=\s*)("[^"\n]+"|'[^'\n]+')""")


class LocatedGmpe(str):
    """The TOML text of a GMPE with its paths made absolute. `written` is the text as the scenario gives it."""

    written: str

    def __new__(cls, text: str, written: str = "") -> Self:
        located = super().__new__(cls, text)
        located.written = written or text
        return located


def find_files(text: str, folder: str | Path = "") -> list[Path]:
    """Return the absolute path of each argument that names an existing file, taking relative paths from `folder`."""
    paths = (_named_file(match[2], folder) for match in _QUOTED_ARGUMENT.finditer(text))
    return list(dict.fromkeys(path for path in paths if path is not None))


def with_absolute_paths(text: str, folder: str | Path = "") -> str:
    """Return the text with each of those arguments replaced by its absolute path."""
    return _rewrite_paths(text, folder, Path.as_posix)


def with_paths_from_working_folder(text: str, folder: str | Path = "") -> str:
    """Return the text as hazardlib needs it: of an absolute path, it would keep only the name of the file."""
    return _rewrite_paths(text, folder, lambda path: os.path.relpath(path.parent.resolve() / path.name))


def _rewrite_paths(text: str, folder: str | Path, spell: Callable[[Path], str]) -> str:
    def rewrite(match: re.Match[str]) -> str:
        path = _named_file(match[2], folder)
        return match[0] if path is None else match[1] + json.dumps(spell(path), ensure_ascii=False)

    return _QUOTED_ARGUMENT.sub(rewrite, text)


def _named_file(quoted: str, folder: str | Path) -> Path | None:
    path = Path(folder, quoted[1:-1].replace("\\", "/"))
    return path.absolute() if os.path.isfile(path) else None  # noqa: PTH113, since Path raises on a very long name
