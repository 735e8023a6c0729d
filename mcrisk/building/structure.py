"""A building as the calculations use it, with a fragility curve for every capacity."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from mcrisk.building.building import Building
from mcrisk.building.capacity import Capacity, capacity_keys, fragility_of
from mcrisk.building.fragility import Fragility, Limited, Weakest
from mcrisk.building.record_uncertainty import RecordUncertainty
from mcrisk.building.resistance.curve import FormulaCurve
from mcrisk.building.ways import Solve
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import located
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.core.units import LN_LEVELS


@dataclass(frozen=True)
class State:
    """A collapse state, with its consequences.

    `volume_loss` is the share of the building's volume that is lost. `p_death` is the probability of death of the
    person to whom the individual risk refers. It also applies to the people inside a stock's buildings, unless
    `p_death_inside` is given.
    """

    name: str
    volume_loss: float
    p_death: float
    p_death_inside: float | None = None
    p_death_outside: float = 0.0


@dataclass(frozen=True)
class Stage:
    """A fragility curve, and the share of each collapse state when it is the last curve reached: Eq. (1.11)."""

    curve: Fragility
    shares: tuple[float, ...]


@dataclass(frozen=True)
class FallingObjectGroup:
    """A number of identical falling objects. Without a curve of their own, they have that of global collapse."""

    name: str
    count: int
    p_death: float
    curve: Fragility | None


@dataclass(frozen=True)
class Part:
    """An element that responds to another intensity measure than its building. Its risk is computed and added apart."""

    name: str
    imt: str
    structure: "Structure"


@dataclass(frozen=True)
class Structure:
    """A building's collapse states, its fragility curves and its falling objects.

    Collapse states that are given by shares make one stage. States with curves of their own make one stage each.
    `correlation` is that between the standard normal variates of any two capacities: Eq. (1.12).
    With `per_event`, the individual risk is a rate of deaths over all events, and not the probability of a death
    in the year. `reservation` says why the capacity supports no verdict.
    """

    states: tuple[State, ...]
    stages: tuple[Stage, ...]
    falling_objects: tuple[FallingObjectGroup, ...] = ()
    correlation: float = 0.0
    per_event: bool = False
    parts: tuple[Part, ...] = ()
    reservation: str | None = None
    record_uncertainty: RecordUncertainty | None = None

    @cached_property
    def thresholds(self) -> list[Fragility]:
        """For each stage, the curve of reaching it or a worse one, Eq. (1.10). These curves never cross."""
        onwards = [tuple(dict.fromkeys(stage.curve for stage in self.stages[i:])) for i in range(len(self.stages))]
        return [Weakest(curves) if len(curves) > 1 else curves[0] for curves in onwards]

    @property
    def collapse(self) -> Fragility:
        """The fragility curve of global collapse, which is reaching any collapse state."""
        return self.thresholds[0]

    @property
    def shares(self) -> Floats:
        """The share of each collapse state in each stage: shape (stages, states)."""
        return np.array([stage.shares for stage in self.stages])

    @property
    def p_death(self) -> Floats:
        """The probability of death in each collapse state."""
        return np.array([state.p_death for state in self.states])

    @property
    def volume_loss(self) -> Floats:
        """The share of the volume that is lost in each collapse state."""
        return np.array([state.volume_loss for state in self.states])

    @cached_property
    def objects(self) -> list[tuple[FallingObjectGroup, Fragility]]:
        """Every single falling object, with its curve."""
        return [
            (falling, falling.curve or self.collapse) for falling in self.falling_objects for _ in range(falling.count)
        ]

    @property
    def curves(self) -> list[Fragility]:
        """The distinct fragility curves of the stages and the falling objects."""
        return list(dict.fromkeys([*self.thresholds, *(curve for _, curve in self.objects)]))

    @property
    def given_curves(self) -> list[Fragility]:
        """Each different curve of the stages and the falling objects, before the stages are kept from crossing."""
        return list(dict.fromkeys([*(stage.curve for stage in self.stages), *(curve for _, curve in self.objects)]))

    def by_largest_motion(self) -> "Structure":
        """Return the structure with an individual risk that is a probability, and not a rate of deaths."""
        parts = tuple(replace(part, structure=part.structure.by_largest_motion()) for part in self.parts)
        return replace(self, per_event=False, parts=parts)

    def scaled(self, factor: float) -> "Structure":
        """Return the building with a scaled capacity. Its parts, and objects with own curves, do not change."""
        return replace(self, stages=tuple(replace(stage, curve=stage.curve.scaled(factor)) for stage in self.stages))


def own_stages(curves: list[Fragility]) -> tuple[Stage, ...]:
    """Return the stages of collapse states that each have their own curve."""
    return tuple(Stage(curve, tuple(row)) for curve, row in zip(curves, np.eye(len(curves)).tolist(), strict=True))


def build_structure(building: Building, solve: Solve) -> Structure:
    """Return the building with its capacities as curves. `solve` gives the medians that follow from the hazard."""

    def curve(capacity: Capacity, key: str) -> Fragility:
        with located(key=key):
            return fragility_of(capacity, solve)

    states = building.states or ()
    if capacity_keys(building):
        shares = np.array([state.share for state in states])
        stages: tuple[Stage, ...] = (Stage(curve(building, ""), tuple((shares / shares.sum()).tolist())),)
    else:
        stages = own_stages([curve(state, f"states.{state.name}") for state in states])
    falling_objects = tuple(
        FallingObjectGroup(
            o.name, o.count, o.p_death, curve(o, f"falling_objects.{o.name}") if capacity_keys(o) else None
        )
        for o in building.falling_objects
        if o.count
    )
    collapse_states = tuple(State(s.name, s.volume_loss, s.p_death) for s in states)
    return Structure(
        collapse_states,
        stages,
        falling_objects,
        building.correlation,
        reservation=building.reservation,
        record_uncertainty=building.record_uncertainty,
    )


def formula_curves(structure: Structure) -> list[FormulaCurve]:
    """Return the curves of the structure and of its falling objects that come from a formula."""
    unlimited = (curve.curve if isinstance(curve, Limited) else curve for curve in structure.given_curves)
    return list(dict.fromkeys(curve for curve in unlimited if isinstance(curve, FormulaCurve)))


def structure_notices(structure: Structure) -> list[Notice]:
    """Return notices of a reservation, of curves that cross, and of a curve that does not start at zero."""
    notices: list[Notice] = []
    ln_levels = LN_LEVELS[::10]
    if doubt := structure.reservation:
        advice = "Once the fragility is confirmed, remove the key 'reservation', or that column of its table."
        notices.append(Reservation(f"{doubt} {advice}", doubt, NoticeKind.ACCURACY, "building.reservation"))
    probabilities = [stage.curve.probability(ln_levels) for stage in structure.stages]
    for milder, worse in combinations(range(len(probabilities)), 2):
        crossed = np.exp(ln_levels[probabilities[worse] > probabilities[milder] + 1e-6])
        if len(crossed):
            names = structure.states[milder].name, structure.states[worse].name
            text = (
                f"The curves of {names[0]} and {names[1]} cross: {names[1]} is the likelier between {crossed[0]:.2g} "
                f"and {crossed[-1]:.2g} g. There the worst state reached counts, so {names[0]} does not occur."
            )
            notices.append(Notice(text, NoticeKind.INPUT, "building.states"))
    floor, lowest = max(
        ((float(curve.probability(-50.0)), curve) for curve in structure.curves), key=lambda pair: pair[0]
    )
    if floor > 1e-12 and isinstance(lowest, FormulaCurve):
        text = (
            f"The formula is negative or undefined with a probability of about {floor:.1g}, which counts as failure "
            "in the faintest tremor. That adds more to the collapse rate than to the annual probability."
        )
        notices.append(Notice(text, NoticeKind.ASSUMPTION, "building.resistance"))
    elif floor > 1e-12:
        text = (
            f"A fragility gives failure a probability of {floor:.3g} in the faintest tremor, since it is held at its "
            "lowest level. Set no_damage_limit if that is not meant."
        )
        notices.append(Notice(text, NoticeKind.EXTRAPOLATION, "building.no_damage_limit"))
    return notices
