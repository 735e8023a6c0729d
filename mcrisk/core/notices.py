"""Notices: what a reader must know before relying on a result."""

from collections.abc import Iterable
from enum import Enum
from typing import Self


class NoticeKind(Enum):
    """Why a notice is given."""

    INPUT = "input"  # an input is doubtful, or could be read in more than one way
    UNUSED = "unused"  # an input has no effect on this result
    ASSUMPTION = "assumption"  # the result rests on a default, or on a simplification of the model
    EXTRAPOLATION = "extrapolation"  # a model or a curve is used outside its range
    ACCURACY = "accuracy"  # the samples, the steps or the data limit the accuracy
    DISAGREEMENT = "disagreement"  # simulation and integration differ by more than their errors
    FINDING = "finding"  # a fact about the result itself that is easily overlooked


class Notice(str):
    """The text of a notice, with its `kind` and the `key` that it is about.

    The key is a dotted key of the scenario, or the name of an argument. It is empty if no one input is concerned.
    """

    kind: NoticeKind
    key: str

    def __new__(cls, text: str, kind: NoticeKind, key: str = "") -> Self:
        notice = super().__new__(cls, text)
        notice.kind = kind
        notice.key = key
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (str(self), self.kind, self.key)


class Reservation(Notice):
    """A notice that a reader of the verdict must not miss.

    It travels with the other notices of a result, and its one-sentence `summary` is repeated beside the verdict.
    """

    summary: str

    def __new__(cls, text: str, summary: str = "", kind: NoticeKind = NoticeKind.ACCURACY, key: str = "") -> Self:
        reservation = super().__new__(cls, text, kind, key)
        reservation.summary = summary or text
        return reservation

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (str(self), self.summary, self.kind, self.key)


def summarise_reservations(notices: Iterable[str]) -> list[str]:
    """Return the summary of each reservation among the notices, without repeats."""
    return list(dict.fromkeys(notice.summary for notice in notices if isinstance(notice, Reservation)))
