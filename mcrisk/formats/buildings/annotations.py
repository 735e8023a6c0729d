"""The columns that `analyse` and `records` add to their tables: reservations, and the modelling dispersion."""

from dataclasses import dataclass, field

import numpy as np

from mcrisk.building.cloud import Cloud
from mcrisk.building.stripes import Counts, Responses
from mcrisk.core.arrays import Floats
from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.formats.tables.table import Table
from mcrisk.formats.text import note

RESERVATION, MODELLING_DISPERSION = "reservation", "modelling_dispersion"
UNMATCHED_STRIPES = "The records of some stripes do not match the site's spectra."
MOST_MODELLING_DISPERSION = 2.0
_LONGEST_RESERVATION = 1000  # characters, as for the key of a building


@dataclass(frozen=True)
class Annotations:
    """`reservations` has each sentence of that column, with the highest level in g at which it stands."""

    file: str = ""
    reservations: dict[str, float] = field(default_factory=dict)
    modelling_dispersion: float = 0.0

    def reservation_keys(self, lowest_level: float = 0.0, own: str = "") -> dict[str, str]:
        """Return the key `reservation` of a building, after its `own` one, and repeat it as a notice.

        As in `analyse`, poorly matched records count only from `lowest_level` up, since lower ones do not move the fit.
        """
        doubts = [own] if own else []
        for doubt, level in self.reservations.items():
            if doubt == UNMATCHED_STRIPES and level < 0.99 * lowest_level:
                note(f"{self.file}: the records match their spectra poorly up to {level:.3g} g, below any failure.")
            elif not any(doubt in earlier for earlier in doubts):
                doubts.append(doubt)
        text = " ".join(doubts)[:_LONGEST_RESERVATION]
        if text != own:
            note(Reservation(f"{self.file}: {text}", text, kind=NoticeKind.INPUT))
        return {RESERVATION: text} if text else {}

    def note_modelling_dispersion(self, *, is_included: bool) -> None:
        if not self.modelling_dispersion:
            return
        subject = f"The modelling dispersion of {self.modelling_dispersion:g} in {self.file}"
        if is_included:
            note(f"{subject} is included in the dispersion of the collapse capacity.")
        else:
            note(
                Reservation(
                    f"{subject} applies to a fit to collapses alone, and is not included in other curves.",
                    kind=NoticeKind.UNUSED,
                )
            )


def find_annotations(table: Table) -> None:
    """Mark the columns as read, so that they are not taken for results."""
    table.used.update(i for name in (RESERVATION, MODELLING_DISPERSION) if (i := table.find([name])) is not None)


def read_annotations(table: Table, levels: Floats) -> Annotations:
    reservations: dict[str, float] = {}
    if (column := table.find([RESERVATION])) is not None:
        for doubt, level in zip(table.texts(column), levels.tolist(), strict=True):
            reservations[doubt] = max(level, reservations.get(doubt, 0.0))
        reservations.pop("", None)
    dispersions = table.optional([MODELLING_DISPERSION], 0, MOST_MODELLING_DISPERSION, 0.0, {})
    if np.ptp(dispersions):
        row = int(np.argmax(dispersions != dispersions[0]))
        raise table.error("must be the same in every row", row, table.find([MODELLING_DISPERSION]))
    return Annotations(table.path.name, reservations, float(dispersions[0]))


def last_level_without_failure(data: Counts | Responses | Cloud, threshold: float = np.inf) -> float:
    """Return the level of the stripe below the first one in which a record fails; 0 for a cloud."""
    if isinstance(data, Cloud):
        return 0.0
    fails = data.collapses > 0 if isinstance(data, Counts) else [row.max() >= threshold for row in data.responses]
    return float(data.levels[max(int(np.argmax(fails)) - 1, 0)])
