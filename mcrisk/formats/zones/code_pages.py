"""The encoding that the .cpg of a shapefile names."""

import codecs
import re

from mcrisk.formats.text import note


def encoding_of(cpg: bytes) -> str:
    """Return Python's name for it. ESRI writes such names as 88591, ANSI 1252 and OEM 850."""
    name = cpg.decode("ascii", "ignore").strip("\0 \t\r\n") or "utf-8"
    if part := re.fullmatch(r"(?:iso)?[ _-]?8859[ _-]?(\d+)", name, re.IGNORECASE):
        name = f"iso8859-{part[1]}"
    elif page := re.fullmatch(r"(?:ansi|oem|cp|windows)?[ _-]?(\d+)", name, re.IGNORECASE):
        number = int(page[1])
        name = f"iso8859-{number - 28590}" if 28590 < number < 28606 else f"cp{number}"  # as Windows numbers them
    try:
        b"a".decode(name, "replace")  # which also refuses codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        note(f"The shapefile's .cpg names the unknown encoding '{name:.40}'. It was read as cp1252; check the names.")
        return "cp1252"
