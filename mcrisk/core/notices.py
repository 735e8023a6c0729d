"""Notices that limit what a verdict may claim."""

from collections.abc import Iterable
from typing import Self


class Reservation(str):
    """A notice that a reader of the verdict must not miss.

    It travels with the other notices of a result, and its one-sentence `summary` is repeated beside the verdict.
    """

    summary: str

    def __new__(cls, text: str, summary: str = "") -> Self:
        reservation = super().__new__(cls, text)
        reservation.summary = summary or text
        return reservation


def summarise_reservations(notices: Iterable[str]) -> list[str]:
    """Return the summary of each reservation among the notices, without repeats."""
    return list(dict.fromkeys(notice.summary for notice in notices if isinstance(notice, Reservation)))
