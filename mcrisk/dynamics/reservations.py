"""What limits a verdict that rests on records: their origin, their spectra, and the model of the building."""

from collections.abc import Sequence

import numpy as np

from mcrisk.building.oscillator import Oscillator
from mcrisk.building.pushover import backbone_misfit, remove_gravity_offset
from mcrisk.building.pushover_faults import find_displacement_jump, find_force_spike, find_local_misfit
from mcrisk.core.notices import Notice, NoticeKind, Reservation, summarise_reservations
from mcrisk.formats.buildings.annotations import RESERVATION, UNMATCHED_STRIPES
from mcrisk.formats.records.made_up import count_made_up
from mcrisk.hazard.ground_motion.records import Record

_ELONGATION, _PERIOD_TOLERANCE = 1.5, 1.1  # factors on the oscillator's period
_USUAL_STRENGTHS, _LONGEST_USUAL_PERIOD = (0.04, 2.0), 5.0  # g; s
_POOR_BACKBONE = 0.1  # root-mean-square misfit, over the strength
_PUSHOVER_KEY = "building.oscillator.pushover"

NOT_SELECTED = Reservation(
    "An incremental dynamic analysis takes the records' spectral shapes as they come, so its risk can change tenfold "
    "or more with hazard.imt and with the library. For a verdict, run the analysis in stripes, without --ida, on a "
    "hazard from sources: the records are then selected to match the site's conditional spectra.",
    "The records of an incremental analysis are not hazard-consistent.",
    kind=NoticeKind.ASSUMPTION,
    key="ida",
)
POORLY_MATCHED = Reservation(
    "The selected records miss the site's conditional spectra by more than a quarter, at the levels where the "
    "building collapses. For a verdict, use a larger library, with earthquakes like those that govern the hazard.",
    "The records do not match the site's spectra, so they are not hazard-consistent.",
    kind=NoticeKind.ACCURACY,
    key="library",
)
SOME_STRIPES_UNMATCHED = Reservation(UNMATCHED_STRIPES, kind=NoticeKind.ACCURACY, key="library")
TOO_FEW_RECORDS = Reservation(
    "The limited number of records leaves the risk on either side of the target, so more records are needed.",
    kind=NoticeKind.ACCURACY,
    key="count",
)
NO_MODELLING_DISPERSION = Reservation(
    "The fragility has the dispersion between records alone. Uncertainty in the building's model is taken as zero, "
    "which usually understates the risk. Add it with --modelling-dispersion.",
    "No modelling uncertainty is included: the modelling dispersion is zero.",
    kind=NoticeKind.ASSUMPTION,
    key="modelling_dispersion",
)


def as_column(doubts: Sequence[Reservation]) -> dict[str, str]:
    """Return the cell that takes these reservations along in a table, which `fit stripes` may read back."""
    return {RESERVATION: " ".join(summarise_reservations(doubts))} if doubts else {}


def check_origin(records: Sequence[Record]) -> list[Reservation]:
    """Return a reservation if the library holds any of the bundled made-up records."""
    if not (made_up := count_made_up(records)):
        return []
    return [
        Reservation(
            f"{made_up} of the {len(records)} records are the made-up ones that come with mcrisk. They illustrate "
            "the method, and can give a risk that is many times too low or too high. Use a library of real recordings.",
            "The records are made up, for illustration only.",
            kind=NoticeKind.INPUT,
            key="library",
        )
    ]


def check_matched_periods(periods: Sequence[float], oscillator_period: float) -> list[Reservation]:
    """Return a reservation if the records were not matched at the periods to which the oscillator responds."""
    elongated = _ELONGATION * oscillator_period
    if min(periods) <= _PERIOD_TOLERANCE * oscillator_period and max(periods) >= elongated / _PERIOD_TOLERANCE:
        return []
    return [
        Reservation(
            f"The records were matched from {min(periods):g} to {max(periods):g} s, but the oscillator responds from "
            f"{oscillator_period:.3g} s to {elongated:.3g} s and beyond as it yields. For a verdict, choose a "
            "hazard.imt near its period, or --periods that cover that range.",
            "The records are not hazard-consistent at the building's periods.",
            kind=NoticeKind.ACCURACY,
            key="periods",
        )
    ]


def check_divergence(oscillator: Oscillator) -> list[Reservation]:
    """Return a reservation if the capacity rests on a step of the pushover curve that may not have converged."""
    if not oscillator.pushover:
        return []
    curve = remove_gravity_offset(np.array(oscillator.pushover))[0]
    if (row := find_displacement_jump(curve, oscillator.spring.backbone[-1, 0])) is not None:
        before, after = curve[row : row + 2, 0]
        jump = f"displacement jumps from {before:.3g} to {after:.3g} m"
    elif (row := find_force_spike(curve)) is not None:
        before, after = curve[row - 1 : row + 1, 1]
        jump = f"force jumps from {before:.3g} to {after:.3g} g"
    else:
        return []
    return [
        Reservation(
            f"In one step of the pushover curve, the {jump} for one mass. The "
            "collapse capacity rests on that step. If the analysis diverged there, remove the rows from that step on. "
            "If the step is real, add points along it.",
            f"The pushover analysis may have diverged: its {jump} in one step.",
            kind=NoticeKind.INPUT,
            key=_PUSHOVER_KEY,
        )
    ]


def check_pushover(oscillator: Oscillator) -> list[Notice]:
    """Return notices about a pushover curve whose oscillator is unusual, or follows it badly."""
    if not oscillator.pushover:
        return []
    curve, spring = np.array(oscillator.pushover), oscillator.spring
    notices: list[Notice] = []
    from_origin, offset = remove_gravity_offset(curve)
    if offset:
        text = f"The pushover curve has no force at {offset:.3g} m. Displacements are measured from there."
        notices.append(Notice(text, NoticeKind.INPUT, _PUSHOVER_KEY))
    strength = float(curve[:, 1].max())
    if not _USUAL_STRENGTHS[0] <= strength <= _USUAL_STRENGTHS[1] or spring.period > _LONGEST_USUAL_PERIOD:
        notices.append(
            Reservation(
                f"The pushover curve gives a strength of {strength:.3g} g and a period of {spring.period:.3g} s, which "
                "is unusual. Check the masses, which are in tonnes and not in kN, and the units of the curve.",
                "The building's strength or period is unusual: check the masses.",
                kind=NoticeKind.INPUT,
                key=_PUSHOVER_KEY,
            )
        )
    if local := find_local_misfit(from_origin, spring.backbone):
        displacement, on_curve, on_backbone = local
        notices.append(
            Reservation(
                f"At {displacement:.3g} m for one mass, the pushover curve has {on_curve:.3g} g and the backbone "
                f"{on_backbone:.3g} g. The backbone cannot follow a loss of strength before the peak, as when infills "
                "fail, or a curve that stiffens. Look at the plot that --out writes. If that shape matters, analyse a "
                "full model and use 'mcrisk fit stripes'.",
                f"The backbone follows the pushover curve poorly near {displacement:.3g} m.",
                kind=NoticeKind.ASSUMPTION,
                key=_PUSHOVER_KEY,
            )
        )
    elif (misfit := backbone_misfit(curve, spring.backbone)) > _POOR_BACKBONE:
        notices.append(
            Reservation(
                f"The backbone departs from the pushover curve by {misfit:.0%} of its strength (root mean square). "
                "Look at the plot that --out writes, and give a simplified curve if the backbone misses its shape.",
                "The backbone follows the pushover curve poorly.",
                kind=NoticeKind.ASSUMPTION,
                key=_PUSHOVER_KEY,
            )
        )
    return notices
