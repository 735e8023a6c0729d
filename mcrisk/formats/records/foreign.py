"""Formats of accelerograms that mcrisk does not read, so that a refusal can name them."""

import re
import struct

from mcrisk.core.errors import InputError

_OBSPY, _GMPROCESS = "ObsPy", "the USGS's gmprocess"
# How each format starts, and a program that reads it. The first match counts.
_FORMATS = [
    (rb"\AOrigin Time\s.*\nLat\.", "K-NET or KiK-net ASCII", _OBSPY),
    (rb"\A[\d \0]{6}[DRQM][ \0][ -~]{12}(?:[\x07\x08]|[\x6c-\xff][\x07\x08]|.\x08)|\AMS\x03", "miniSEED", _OBSPY),
    (rb"\A[0-5] (?:(?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|UNKNOWN)", "SMC", _GMPROCESS),
    (rb"(?i)\A.*\(Format v\d+\.\d+ with +\d+ text lines\)", "COSMOS", _GMPROCESS),
    (rb"(?i)\A(?:un)?corrected accelerogram.*(?:GNS Science|Geological (?:and|&) Nuclear)", "GeoNet", _GMPROCESS),
    (rb"(?i)\A(?:.*\n){0,2}.*OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME", "USC or Caltech volume", _GMPROCESS),
    (rb"(?i)\A(?:(?:un)?corrected accelerogram|response and fourier amplitude)", "CSMIP V1, V2 or V3", _GMPROCESS),
    (rb"\A#Earthquake Information", "Taiwan CWB", _GMPROCESS),
]
_SAC_VERSION_AT = 304  # bytes


def refuse_foreign_format(data: bytes) -> None:
    """Refuse a file in a known format that mcrisk does not read, and say how to convert it."""
    start = data[:2000].removeprefix(b"\xef\xbb\xbf")
    matches = [(name, program) for pattern, name, program in _FORMATS if re.search(pattern, start)]
    if start[_SAC_VERSION_AT:][:4] in {struct.pack(f"{order}i", version) for order in "<>" for version in (6, 7)}:
        matches.append(("SAC", _OBSPY))
    for name, program in matches[:1]:
        raise InputError(
            f"is in the {name} format, which mcrisk does not read. Convert it, for example with {program}: write "
            "each corrected horizontal component to a file of its own, with the columns time (s) and acceleration (g)"
        )
