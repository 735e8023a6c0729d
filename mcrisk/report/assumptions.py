"""What a result rests on, in words, for a second engineer to check."""

from collections.abc import Collection

from mcrisk.building.building import NPR_STATES, Building
from mcrisk.building.capacity import WAYS
from mcrisk.core.errors import counted, listing
from mcrisk.core.result import Result, plain
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.rules.calibration import Calibration
from mcrisk.rules.check import RuleCheck
from mcrisk.rules.medians import LOGNORMAL_WAYS
from mcrisk.rules.region.classes import classes_of
from mcrisk.rules.terms import code_building, uses_code_building
from mcrisk.scenario.scenario import Scenario, build_hazard_model, find_timeline
from mcrisk.studies.results import StockStudy, StudyResult

_OF_HAZARD_ALONE = ("HazardCurve", "HazardMap", "Selection", "StripeFit")
_ON_RISK = "A building does not weaken between earthquakes. Individual risk is of a person who is always there."
_WAYS = {
    "design": "lognormal, and just meets its design rule on this hazard",
    "target_probability": "lognormal, with the median that gives its target probability",
    "levels": "a table, linear between its points",
    "resistance": "a formula of basic variables",
    "oscillator": "lognormal, fitted to analyses of one mass on a spring that does not deteriorate",
}


def assumptions(result: Result) -> list[str]:
    kind, scenario = type(result).__name__, getattr(result, "scenario", None)
    if not isinstance(scenario, Scenario) or kind == "CatalogueFit":
        return []
    if isinstance(result, StudyResult):
        return _of_study(result)
    lines = _of_hazard(scenario, one_event=kind.endswith("Event"), building_branches=_uses_building_branches(result))
    if kind.startswith("Stock") and scenario.stock:
        stock = scenario.stock
        lines.append(
            f"The spatial correlation of shaking is {stock.spatial_correlation}, and that between the capacities of "
            f"one typology is {stock.capacity_correlation:g}."
        )
    elif isinstance(result, RuleCheck | Calibration):
        lines += _of_rule(result)
    elif scenario.building and kind == "Targets":
        lines += [
            *_of_building(scenario.building, scaled=True),
            "The capacity is scaled to each median that is priced.",
        ]
    elif scenario.building and kind not in _OF_HAZARD_ALONE:
        lines += _of_building(scenario.building)
    if kind not in _OF_HAZARD_ALONE:
        lines.append(_ON_RISK)
    return [*lines, "Intervals hold the error of sampling alone, and not the uncertainty of these inputs."]


def _of_study(result: StudyResult) -> list[str]:
    scenario = result.scenario
    is_of_stock = isinstance(result, StockStudy)
    sets = [name.removeprefix("logic_tree.") for name in result._input_names if name.startswith("logic_tree.")]
    lines = [f"The study varies {listing(result._input_names, 50)}. The other lines describe the scenario as written."]
    lines += _of_hazard(scenario, one_event=False, building_branches=not is_of_stock, sampled_sets=sets)
    if scenario.building and not is_of_stock:
        lines += _of_building(scenario.building)
    correlations = (scenario.study.correlations if scenario.study else None) or ()
    pairs = "; ".join(f"{value:g} between {first} and {second}" for first, second, value in correlations)
    return [
        *lines,
        f"The inputs have a Gaussian copula, with correlations of {pairs}." if pairs else "The inputs are independent.",
        "A design rule is applied to the hazard as written, and not to the hazard of each sample.",
        _ON_RISK,
        "The standard errors are those of the calculation, and take the distributions of the inputs as exact.",
    ]


def _of_hazard(
    scenario: Scenario, *, one_event: bool, building_branches: bool, sampled_sets: Collection[str] = ()
) -> list[str]:
    hazard, model = scenario.hazard, build_hazard_model(scenario)
    lines = [] if one_event else ["Earthquakes come independently in time, with no aftershock sequences."]
    if isinstance(model, CurveHazard):
        between = f"fitted as {model.given.fit}" if model.given.fit else "interpolated in logarithms"
        beyond = "is continued" if model.given.tail == "extend" else "counts as collapse"
        one_curve = f"The hazard curve is as given, {between}. Beyond its last level it {beyond}."
        lines.append("The hazard curves are as the logic tree gives them." if model.variants else one_curve)
    else:
        cut = "not cut" if hazard.truncation is None else f"cut at {hazard.truncation:g} sigmas"
        lines.append(
            f"{hazard.imt} follows {listing({use.gmpe.name: 0 for use in model.gmpes})}, with residuals {cut}."
        )
    if isinstance(model, SourceHazard) and not one_event:
        sources = {each.source: each.finite for each in model.ruptures}
        top, sized = (
            max((each.magnitudes.range[1] for each in model.ruptures if each.magnitudes.total_rate), default=0),
            sum(sources.values()),
        )
        own = any(use.gmpe.makes_its_ruptures for use in model.gmpes)
        shape = (
            "The GMPE makes its own ruptures"
            if own
            else f"In {sized:,} of them ruptures have a size"
            if sized
            else "Ruptures are points"
        )
        limit = " Those beyond the maximum distance do not count." * any(each.limit for each in model.ruptures)
        lines.append(
            f"The hazard has {counted(len(sources), 'source')}, with magnitudes up to {top:.2g}. {shape}.{limit}"
        )
    if model.motion_factor != 1:
        lines.append(f"Every ground motion is multiplied by {model.motion_factor:g}. A design is not.")
    used = [each.name for each in scenario.logic_tree or () if building_branches or not each.of_building]
    all_sets = dict.fromkeys([*(each.name for each in model.tree), *used])
    if sets := [name for name in all_sets if name not in sampled_sets]:
        lines.append(f"Figures are the mean over the logic tree: {listing(sets)}.")
    if not one_event and (timeline := find_timeline(scenario)):
        lines.append(f"The period has {counted(len(timeline.years), 'year')}, over which a capacity stays the same.")
    return lines


def _of_rule(result: RuleCheck | Calibration) -> list[str]:
    """Describe the buildings that the rule was applied to, which need not be the scenario's."""
    scenario = result.scenario
    classes = classes_of(scenario)[0] if result.cases else []
    if typologies := [building_class.name for building_class in classes if building_class.building]:
        lines = [f"The classes are the typologies {listing(typologies)}, each with its own fragility and consequences."]
    elif scenario.building is None or uses_code_building(scenario):
        building = code_building(scenario)
        spread = f"a cov of {building.cov:g}" if building.cov else f"a dispersion of {building.dispersion:g}"
        replaced = ", in place of the scenario's" if scenario.building else ""
        lines = [f"The building is the one that NPR 9998 assumes{replaced}, with {spread}."]
        lines += _of_building(building, scaled=True)
    else:
        lines = _of_building(scenario.building, scaled=True)
    if isinstance(result, RuleCheck):
        return [*lines, "The capacity is scaled until it just meets the rule."]
    aim = "to the calibrated median" if result.solve == "median" else "until it just meets the calibrated rule"
    return [*lines, f"The capacity is scaled {aim}."]


def _uses_building_branches(result: Result) -> bool:
    if isinstance(result, RuleCheck | Calibration):
        has_typologies = bool(result.cases) and classes_of(result.scenario)[0][0].building is not None
        return not (has_typologies or uses_code_building(result.scenario))
    return True


def _of_building(building: Building, *, scaled: bool = False) -> list[str]:
    """With `scaled`, the result keeps the shape of the building's fragility but not its strength."""
    ways = _WAYS | dict.fromkeys(LOGNORMAL_WAYS, "lognormal") if scaled else _WAYS
    factor = building.capacity_factor
    of_factor = [] if factor is None else [f"The capacity of the structure is multiplied by {factor:g}."]
    if building.typology:
        return [f"The capacity and the consequences are those of the typology {building.typology}.", *of_factor]
    way = building.given(*WAYS)
    states = plain(building.states)
    capacity = (
        f"The capacity is {ways.get(way[0], 'as given')}." if way else "Each collapse state has a curve of its own."
    )
    deaths = listing(f"{state['p_death']:g} in {state['name']}" for state in states)
    origin = ", as in NPR 9998" if states == list(NPR_STATES) else ""
    objects = listing(each.name for each in building.falling_objects) or "none"
    return [capacity, *of_factor, f"The probability of death is {deaths}{origin}. Falling objects: {objects}."]
