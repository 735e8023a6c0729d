"""Which program this is."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.2.0"


@cache
def program_digest() -> str:
    """Changes with any change to the code or its coefficients, even one that keeps the version number."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted(root.rglob("*"), key=Path.as_posix):
        if path.is_file() and _can_change_results(path.relative_to(root)):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:12]}"


def _can_change_results(path: Path) -> bool:
    # Bundled inputs lie inside an installed package, but beside a checkout.
    if path.parts[0] in ("scenarios", "validation_cases") or "__pycache__" in path.parts or path.name.startswith("."):
        return False
    # A plug-in may keep its data in a file of any kind.
    return path.suffix in (".py", ".csv") or path.parts[0] in ("hazard", "building", "formats")
