"""Accelerograms with a header of their archive: PEER's AT2, and the ASCII format of ESM."""

import re
from contextlib import suppress

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.formats.records.labels import (
    ACCELERATION,
    NUMBER,
    Component,
    Stated,
    factor_to_g,
    find_quantity,
    find_unit,
    known_unit,
    parse_component,
    quantity_of_unit,
)

_AT2 = re.compile(
    rf"NPTS\s*=\s*(\d+)[\s,]*DT\s*=\s*({NUMBER}).*|^\s*(\d+)\s+({NUMBER})\s+NPTS\s*,\s*DT.*",
    re.IGNORECASE | re.MULTILINE,
)
_ESM_KEY = re.compile(r"^\s*([A-Z][^:\n]*):(.*)$", re.MULTILINE)


def parse_values(text: str) -> Floats:
    """Return all the numbers in a text. In fixed columns, a minus sign may touch the number before it."""
    if not re.search(r"[^-+.\deE\s]", text, re.ASCII):
        with suppress(ValueError):  # the quick way
            return np.array(text.split(), dtype=float)
    words = re.sub(r"(?<=\d)-", " -", text).split()
    for word in (word for word in words if not re.fullmatch(NUMBER, word)):
        raise InputError(f"has '{word:.40}' among its values, which is not a number")
    return np.array(words, dtype=float)


def read_at2(text: str) -> tuple[str, Stated] | None:
    """Return the text of the values and what the header states, or None if this is no AT2 file."""
    if (match := _AT2.search(text[:2000])) is None:
        return None
    samples, step = filter(None, match.groups())
    titles = text[: match.start()].strip().splitlines() or [""]
    # The last line names the quantity. Those above it may mention others, such as the station's shear-wave velocity.
    unit = find_unit(titles[-1]) or find_unit("\n".join(titles))
    quantity = find_quantity(titles[-1]) or quantity_of_unit(unit)
    if quantity == ACCELERATION and (written := re.search(r"UNITS OF\s+([^\s.,]+)", titles[-1], re.IGNORECASE)):
        unit = written[1]
    factor = known_unit(unit) if unit and quantity == ACCELERATION else factor_to_g(unit)
    body = re.sub(r"\n[ *]*END(?: OF)? DATA[ *]*\s*\Z", "", text[match.end() :], flags=re.IGNORECASE)
    return body, Stated(float(step), factor, int(samples), _at2_component(titles), quantity)


def _at2_component(titles: list[str]) -> Component | None:
    """Return the component, which follows the earthquake and the station and may have a remark in brackets."""
    labels = [re.sub(r"\(.*?\)", "", line).strip() for line in titles]
    if any(re.search(r"\bvertical\b|[ ,-](up|dwn|down|v|ud|[hbe][nhl]z)$", line, re.IGNORECASE) for line in labels):
        return "vertical"
    components = [parse_component(line.rpartition(",")[2]) for line in labels[:2] if "," in line]
    return components[-1] if components else None


def read_esm(text: str) -> tuple[str, Stated] | None:
    """Return the text of the values and what the header states, or None if this is no ESM file."""
    if "NDATA:" not in text[:10_000]:
        return None
    lines = list(_ESM_KEY.finditer(text[:20_000]))
    keys = {line[1].strip(): line[2].strip() for line in lines}
    data_type = keys.get("DATA_TYPE", "")
    if (quantity := find_quantity(data_type)) is None:
        raise InputError(f"is no accelerogram; its DATA_TYPE is '{data_type:.60}'")
    if quantity != ACCELERATION:
        return "", Stated(quantity=quantity)
    if not (re.fullmatch(NUMBER, keys.get("SAMPLING_INTERVAL_S", "")) and keys.get("NDATA", "").isdecimal()):
        raise InputError("needs numbers for SAMPLING_INTERVAL_S and NDATA")
    step, unit = float(keys["SAMPLING_INTERVAL_S"]), known_unit(keys.get("UNITS", ""))
    stream = keys.get("STREAM", "")
    component = "vertical" if stream.upper().endswith(("Z", "U")) else parse_component(stream)
    return text[lines[-1].end() :], Stated(step, unit, int(keys["NDATA"]), component, quantity)
