"""Where the data files that come with the package lie."""

from importlib.resources import files
from pathlib import Path


def bundled_folder(package: str = "scenarios") -> Path:
    """Return the folder of the bundled scenarios, or of another of mcrisk's data packages."""
    return Path(str(files(f"mcrisk.{package}")))
