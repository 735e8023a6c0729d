"""XML files, without namespaces and without entities."""

import io
import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from mcrisk.core.errors import InputError
from mcrisk.formats.text import decode, read_bytes

MAX_DEPTH = 50


def first_character(path: Path) -> bytes:
    """The first that is no mark or space, in any encoding."""
    return read_bytes(path)[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1]


def read_nrml(path: Path, tag: str) -> list[Element]:
    """The elements with this tag under the root."""

    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    data = read_bytes(path)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    text = decode(data, path, declared[1].decode() if declared else None)
    text, depth = re.sub(r"^\s*<\?xml[^>]*\?>", "", text), 0
    try:
        for event, element in iterparse(io.StringIO(text), events=("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise InputError(f"nests deeper than the limit of {MAX_DEPTH} elements", file=str(path))
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError("declares XML entities, which are refused; remove its DOCTYPE", file=str(path)) from None
    except ParseError as error:
        raise InputError(f"is not well-formed XML: {error}", file=str(path)) from None
    if not (found := element.findall(tag)):
        holds = next((f"<{child.tag}>" for child in element), "nothing")
        raise InputError(f"is not an NRML file with <{tag}>; it holds {holds}", file=str(path))
    return list(found)


def child(element: Element, path: str) -> Element:
    found = element.find(path)
    if found is None:
        raise InputError(f"<{element.tag}> lacks <{path.lstrip('./')}>")
    return found


def attribute(element: Element, name: str) -> str:
    if name not in element.attrib:
        raise InputError(f"<{element.tag}> lacks the attribute {name}")
    return element.attrib[name].strip()


def number(element: Element, name: str) -> float:
    return _number(attribute(element, name), f"{name} of <{element.tag}>")


def numbers(element: Element) -> list[float]:
    return [_number(word, f"<{element.tag}>") for word in (element.text or "").split()]


def _number(text: str, place: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place} must be a number, got '{text:.40}'")
    return value
