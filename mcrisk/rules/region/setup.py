"""Whether a command is over a region, and the survey of it."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from mcrisk.building.metrics import Metric
from mcrisk.building.metrics.standard import COLLAPSE_RATE
from mcrisk.core.errors import InputError, listing, unknown
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.run_context import RunContext
from mcrisk.rules.region.classes import asks_for_classes, classes_of
from mcrisk.rules.region.objectives import OBJECTIVES, Objective
from mcrisk.rules.region.sites import Places, own_sites, region_of
from mcrisk.rules.region.survey import Survey
from mcrisk.rules.terms import terms_of
from mcrisk.scenario.scenario import Scenario, unused_sections


def survey_of(
    scenario: Scenario,
    sites: Places | None,
    objective: str | None,
    solve: str,
    metric: Metric,
    target: float,
    context: RunContext,
    *,
    whole: bool = False,
) -> Survey | None:
    """None for one building at one site. With `whole`, figures are over the period."""
    if sites is None and objective is None and not asks_for_classes(scenario) and not own_sites(scenario):
        return None
    if (name := (objective or OBJECTIVES[0]).replace("_", "-")) not in OBJECTIVES:
        raise InputError(unknown("choice", name, OBJECTIVES), "objective")
    (classes, notices), terms = classes_of(scenario), terms_of(scenario)
    region, own = region_of(scenario, sites, context), classes[0].building is None
    if not own and any(each.of_building for each in scenario.logic_tree or ()):
        text = "The logic tree's sets for [building] do not apply to the classes."
        notices.append(Notice(text, NoticeKind.UNUSED, "logic_tree"))
    region.notices += notices + _check_site_names(region.names)
    region.notices += unused_sections(scenario, "site", "rule", "building" if own else "typologies")
    return Survey(
        region, classes, terms, solve, metric, Objective(name, target, np.ones(1), metric == COLLAPSE_RATE), whole=whole
    )


def _check_site_names(names: Sequence[str | int]) -> list[Notice]:
    """Return a notice if several sites have the same name."""
    repeated = [f"'{name}'" for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return []
    text = (
        f"Several sites have the same name: {listing(repeated, 5)}. Each counts as a site of its own, and only lon and "
        "lat tell their rows apart. Give each site its own name."
    )
    return [Notice(text, NoticeKind.INPUT, "sites")]
