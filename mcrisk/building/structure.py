"""A building as the calculations use it, with a fragility curve for every capacity."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from mcrisk.building.building import Building, FallingObject
from mcrisk.building.capacity import Capacity, capacity_keys, fragility_of
from mcrisk.building.fragility import Fragility, Limited, Weakest
from mcrisk.building.record_uncertainty import RecordUncertainty
from mcrisk.building.resistance.curve import FormulaCurve
from mcrisk.building.ways import Solve
from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.core.errors import listing, located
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
class _InheritedCurve(Fragility):
    """The curve that a falling object takes from its building, where their capacity factors differ.

    Scaling it gives an ordinary curve, so an object that is designed for itself no longer follows the building.
    """

    curve: Fragility

    def variate(self, ln_level: FloatOrArray) -> Floats:
        return self.curve.variate(ln_level)

    def ln_capacity(self, score: FloatOrArray) -> Floats:
        return self.curve.ln_capacity(score)

    @property
    def knots(self) -> Floats:
        return self.curve.knots

    def scaled(self, factor: float) -> Fragility:
        return self.curve.scaled(factor)


@dataclass(frozen=True)
class FallingObjectGroup:
    """A number of identical falling objects.

    `curve` is None where they have exactly the curve of global collapse. It already contains their `capacity_factor`.
    """

    name: str
    count: int
    p_death: float
    curve: Fragility | None
    capacity_factor: float = 1.0

    @property
    def follows_building(self) -> bool:
        """Whether the objects have no curve of their own, so that their curve changes with that of the building."""
        return self.curve is None or isinstance(self.curve, _InheritedCurve)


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

    The curves of the stages already contain `capacity_factor`. A falling object that follows the building has the
    curve of global collapse without that factor, times its own. Every new structure derives such curves anew.
    """

    states: tuple[State, ...]
    stages: tuple[Stage, ...]
    falling_objects: tuple[FallingObjectGroup, ...] = ()
    correlation: float = 0.0
    per_event: bool = False
    parts: tuple[Part, ...] = ()
    reservation: str | None = None
    record_uncertainty: RecordUncertainty | None = None
    capacity_factor: float = 1.0

    def __post_init__(self) -> None:
        falling_objects = tuple(self._with_inherited_curve(falling) for falling in self.falling_objects)
        object.__setattr__(self, "falling_objects", falling_objects)

    def _with_inherited_curve(self, falling: FallingObjectGroup) -> FallingObjectGroup:
        if not falling.follows_building:
            return falling
        ratio = falling.capacity_factor / self.capacity_factor
        if ratio == 1:
            return falling if falling.curve is None else replace(falling, curve=None)
        return replace(falling, curve=_InheritedCurve(self.collapse.scaled(ratio)))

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

    @property
    def has_capacity_factors(self) -> bool:
        """Whether the building or one of its falling objects has a capacity factor other than 1."""
        return self.capacity_factor != 1 or any(falling.capacity_factor != 1 for falling in self.falling_objects)

    @property
    def curves_with_factors(self) -> list[tuple[Fragility, float]]:
        """Each of the `given_curves`, with the capacity factor that it contains."""
        of_stages = [(stage.curve, self.capacity_factor) for stage in self.stages]
        of_objects = [(curve, falling.capacity_factor) for falling, curve in self.objects]
        return list(dict.fromkeys([*of_stages, *of_objects]))

    def object_curve(self, falling: FallingObjectGroup) -> Fragility:
        """Return the fragility curve of one of the structure's groups of falling objects."""
        if isinstance(falling.curve, _InheritedCurve):
            return falling.curve.curve
        return falling.curve or self.collapse

    @cached_property
    def objects(self) -> list[tuple[FallingObjectGroup, Fragility]]:
        """Every single falling object, with its curve."""
        return [(falling, self.object_curve(falling)) for falling in self.falling_objects for _ in range(falling.count)]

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
        """Return the building with a scaled capacity. Its parts, and objects with own curves, do not change.

        Unlike a capacity factor, this also moves the objects that follow the building.
        """
        return replace(self, stages=tuple(replace(stage, curve=stage.curve.scaled(factor)) for stage in self.stages))


def own_stages(curves: list[Fragility]) -> tuple[Stage, ...]:
    """Return the stages of collapse states that each have their own curve."""
    return tuple(Stage(curve, tuple(row)) for curve, row in zip(curves, np.eye(len(curves)).tolist(), strict=True))


def apply_capacity_factor(structure: Structure, building: Building) -> Structure:
    """Return the structure with the `capacity_factor` of the building. Its falling objects and parts do not change."""
    factor = building.capacity_factor or 1.0
    if factor == structure.capacity_factor:
        return structure
    scaled = structure.scaled(factor / structure.capacity_factor)
    return replace(scaled, capacity_factor=factor)


def build_structure(building: Building, solve: Solve) -> Structure:
    """Return the building with its capacities as curves. `solve` gives the medians that follow from the hazard."""

    def curve(capacity: Capacity, key: str) -> Fragility:
        with located(key=key):
            return fragility_of(capacity, solve)

    def group(falling: FallingObject) -> FallingObjectGroup:
        factor = falling.capacity_factor or 1.0
        own_curve = curve(falling, f"falling_objects.{falling.name}") if capacity_keys(falling) else None
        if own_curve is not None and factor != 1:
            own_curve = own_curve.scaled(factor)
        return FallingObjectGroup(falling.name, falling.count, falling.p_death, own_curve, factor)

    states = building.states or ()
    if capacity_keys(building):
        shares = np.array([state.share for state in states])
        stages: tuple[Stage, ...] = (Stage(curve(building, ""), tuple((shares / shares.sum()).tolist())),)
    else:
        stages = own_stages([curve(state, f"states.{state.name}") for state in states])
    falling_objects = tuple(group(falling) for falling in building.falling_objects if falling.count)
    collapse_states = tuple(State(s.name, s.volume_loss, s.p_death) for s in states)
    structure = Structure(
        collapse_states,
        stages,
        falling_objects,
        building.correlation,
        reservation=building.reservation,
        record_uncertainty=building.record_uncertainty,
    )
    return apply_capacity_factor(structure, building)


def formula_curves(structure: Structure) -> list[FormulaCurve]:
    """Return the curves of the structure and of its falling objects that come from a formula."""
    unlimited = (curve.curve if isinstance(curve, Limited) else curve for curve in structure.given_curves)
    return list(dict.fromkeys(curve for curve in unlimited if isinstance(curve, FormulaCurve)))


def structure_notices(structure: Structure) -> list[Notice]:
    """Return notices of a reservation, of curves that cross or do not start at zero, and of capacity factors."""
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
    return [*notices, *_capacity_factor_notices(structure)]


def _capacity_factor_notices(structure: Structure) -> list[Notice]:
    """Return notices of what a capacity factor moves and leaves alone, where a user may expect otherwise.

    They give no value, so that all branches of a logic tree share them.
    """
    texts = []
    names = [falling.name for falling in structure.falling_objects] + [part.name for part in structure.parts]
    if names and structure.capacity_factor != 1:
        texts.append(f"The building's capacity_factor does not apply to its falling objects: {listing(names)}.")
        if structure.falling_objects:
            texts[-1] += " Each of them takes a capacity_factor of its own."
    scaled_curves = [curve for curve, factor in structure.curves_with_factors if factor != 1]
    if any(isinstance(curve, Limited) and _has_stated_limits(curve) for curve in scaled_curves):
        texts.append(
            "A capacity_factor multiplies the whole fragility curve, including its no_damage_limit, min_level and "
            "max_level."
        )
    if structure.capacity_factor != 1 and isinstance(structure.collapse, FormulaCurve):
        texts.append(
            "The capacity is the formula times capacity_factor. The design values and partial factors of FORM belong "
            "to that product, and the factor itself has no uncertainty."
        )
    return [Notice(text, NoticeKind.ASSUMPTION, "building.capacity_factor") for text in texts]


def _has_stated_limits(curve: Limited) -> bool:
    """Return whether a curve has limits other than the tiny no_damage_limit that a table from a file is given."""
    ln_limits = np.array([curve.no_damage, curve.lowest, curve.highest]) - curve.ln_factor
    return bool((np.isfinite(ln_limits) & (ln_limits > LN_LEVELS[0])).any())
