"""What a median that is solved for stands for, and whether it holds as the value of `building.median`."""

from mcrisk.assessment.case import Case
from mcrisk.building.building import Building
from mcrisk.building.capacity import WAYS
from mcrisk.building.fragility import Limited
from mcrisk.core.errors import listing
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.rules.capacities import nominal_collapse, nominal_median
from mcrisk.scenario.keys import parts_of
from mcrisk.scenario.logic_tree import list_building_variants

LOGNORMAL_WAYS = ("median", "mean", "design", "target_probability")


def with_common_median(case: Case) -> Case:
    """Return the case with one median on all branches of the logic tree, as setting `building.median` would give.

    A design rule, a target probability or a mean gives each dispersion its own median. A logic tree that varies the
    strength itself keeps its ratios.
    """
    if not case.variants or _meaning_of_median(case, case.scenario.building):
        return case
    median = nominal_median(case)
    return case.change_variants(
        lambda variant: variant.structure.scaled(median / nominal_collapse(variant.structure).median)
    )


def median_reservations(start: Case, building: Building | None, median: float, name: str = "") -> list[Notice]:
    """Return a reservation if the `median` that `start` is scaled to cannot be given as the key of its `building`.

    `name` is that of a class of buildings.
    """
    meaning = _meaning_of_median(start, building)
    if not meaning:
        return []
    summary = "The median is not a value for the key 'median' alone: the whole fragility is scaled to it."
    if not name:
        summary = f"This median is {meaning}. It is not a value for building.median alone."
    subject = f"The median of {name}" if name else "The median"
    factor = median / nominal_median(start)
    advice = f"To reach it, multiply every capacity of the structure by {factor:.4g}."
    return [
        Reservation(
            f"{subject} is {meaning}. {advice}",
            summary,
            kind=NoticeKind.FINDING,
            key=f"typologies.{name}" if name else "building.median",
        )
    ]


def scaled_limit_notices(case: Case) -> list[Notice]:
    """Return a notice if scaling the fragility to another median also moves the limits of one of its curves."""
    if not any(isinstance(stage.curve, Limited) for stage in case.structure.stages):
        return []
    text = (
        "The whole fragility curve is scaled to each median, and so are no_damage_limit, min_level and max_level. "
        "The result does not hold for a building that has the new median but keeps the old limits."
    )
    return [Notice(text, NoticeKind.ASSUMPTION, "building")]


def _meaning_of_median(case: Case, building: Building | None) -> str:
    """Return what the median of the case is, or nothing if it is simply the `median` of a lognormal capacity."""
    if building is None:
        return ""
    tree = [branch_set for branch_set in case.scenario.logic_tree or () if branch_set.of_building and case.variants]
    of_strength = [branch_set.name for branch_set in tree if any(parts_of(key)[1] in WAYS for key in branch_set.keys)]
    if of_strength:
        return (
            f"that of the mean fragility over the logic tree ({listing(of_strength)}), with every branch scaled "
            "by the same factor"
        )
    structures = [variant.structure for variant, _ in case.weighted_variants]
    variants = [branch.item for branch in list_building_variants(tree, building)] or [building]
    if building.typology:
        return f"that of the first collapse state of the typology {building.typology}, with all its curves scaled alike"
    if not all(variant.given(*WAYS) for variant in variants):
        return "that of reaching any collapse state, with the curves of all states scaled by the same factor"
    if any(isinstance(structure.collapse, Limited) for structure in structures):
        return "that of the whole fragility curve, scaled together with its no_damage_limit, min_level and max_level"
    if not building.given(*LOGNORMAL_WAYS):
        return f"that of the fragility curve from '{building.given(*WAYS)[0]}', scaled as a whole"
    return ""
