"""The scenarios that come with the package."""

import os
from pathlib import Path

import tomli

from mcrisk.core.errors import InputError, McriskError, unknown
from mcrisk.formats.package_data import bundled_folder


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder().glob("*.toml"))}


def titles() -> dict[str, str]:
    return {name: tomli.loads(path.read_text("utf-8"))["name"] for name, path in bundled_scenarios().items()}


def find_scenario(source: str | os.PathLike[str]) -> Path:
    """A file of that name comes before a bundled scenario."""
    name = os.fspath(source)
    if os.path.isfile(name) or not isinstance(source, str) or Path(name).suffix or Path(name).name != name:  # noqa: PTH113
        return Path(name)
    if name not in bundled_scenarios():
        raise InputError(f"no such file, and an {unknown('bundled scenario', name, bundled_scenarios())}")
    return bundled_scenarios()[name]


def init(name: str, folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy a bundled scenario, and the data files that it names. Nothing is overwritten."""
    folder = Path(folder)
    if name not in bundled_scenarios():
        raise InputError(unknown("bundled scenario", name, bundled_scenarios()))
    scenario = bundled_scenarios()[name]
    named = [path for path in bundled_folder().iterdir() if f'"{path.name}"' in scenario.read_text("utf-8")]
    sources = [scenario, *(file for path in named for file in (path.iterdir() if path.is_dir() else [path]))]
    copies = {folder / source.relative_to(bundled_folder()): source.read_bytes() for source in sources}
    for path in copies:
        if path.exists() or path.is_symlink():
            raise InputError("already exists and was left as it is; move it, or work in another folder", file=str(path))
    try:
        for path, data in copies.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(data)
    except OSError as error:
        raise McriskError(f"{path}: cannot be written: {error.strerror}") from None
    return [folder / path.name for path in (scenario, *sorted(named))]
