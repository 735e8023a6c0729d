"""Target reliability from individual risk, group risk and cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import ndtr, ndtri

from mcrisk.assessment.case import build_case
from mcrisk.assessment.notices.hazard import check_case
from mcrisk.core.errors import InputError
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.core.result import Result, Tables, field_values
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.rules import standards
from mcrisk.rules.lifetime import extend_to_lifetime, lifetime_notices
from mcrisk.rules.medians import median_reservations, scaled_limit_notices
from mcrisk.rules.optimum import Optimum, economic_optimum
from mcrisk.scenario.scenario import DEFAULT_TARGET, ONE_BUILDING, Scenario, unused_sections


@dataclass(frozen=True)
class Target:
    """This is the target reliability of one consequence class over one reference period.

    `probability` is the probability of collapse in the `reference_period` (years) that keeps the individual risk at its
    limit, and `beta` is its reliability index. `p_death` is the probability of death given collapse.
    """

    consequence_class: str
    p_death: float
    reference_period: float
    probability: float
    beta: float


@dataclass(frozen=True)
class GroupRisk:
    """This row compares the limits on group risk and on individual risk for one consequence class.

    `individual_limit` and `group_limit` are the annual probabilities of collapse that the two allow. Group risk governs
    for a collapsed area above `governs_above` m². `deaths`, `group_limit`, `governs` and the annual reliability index
    `beta` of the stricter limit are None unless an area is given.
    """

    consequence_class: str
    governs_above: float
    individual_limit: float
    deaths: float | None = None
    group_limit: float | None = None
    beta: float | None = None
    governs: str | None = None


@dataclass(frozen=True)
class Level:
    """This row holds the reliability indices β of NEN 8700 for one kind of load and one consequence class.

    They are for the minimum reference period of 15 years, at the levels `new_build`, `renovation` and `rejection`.
    `floor` is the least β that human safety allows.
    """

    loads: str
    consequence_class: str
    floor: float | None
    new_build: float
    renovation: float
    rejection: float


@dataclass(frozen=True)
class DesignPeriod:
    """This row gives the return period of the design ground motion for one design situation.

    `return_period` is `reference_period` / Φ(-`alpha` · `beta`), with both periods in years. `alpha` is the size of the
    sensitivity factor of the seismic action, and `beta` the reliability index over the reference period.
    """

    situation: str
    consequence_class: str
    reference_period: float
    beta: float
    alpha: float
    return_period: float


@dataclass(frozen=True, kw_only=True)
class Targets(Result):
    """This result holds the target reliabilities that follow from individual risk, group risk and cost.

    `individual_risk` is the limit on the annual probability of death. `individual` has the targets that follow from it,
    by consequence class and reference period. `group` has the limits on group risk, for a collapsed `area` in m² that
    may be densely occupied (`dense`). `design` has the return periods of the design motion in years. `nen_8700` and
    `iso_2394` have the reliability indices of those standards. `optimum` is the capacity that costs least, or None
    without a scenario.
    """

    scenario: Scenario | None
    individual_risk: float
    individual: list[Target]
    area: float | None
    dense: bool
    group: list[GroupRisk]
    design: list[DesignPeriod]
    nen_8700: list[Level]
    iso_2394: dict[str, dict[str, dict[str, float]]]
    optimum: Optimum | None

    def _tables(self) -> Tables:
        tables = {
            name: [field_values(row) for row in getattr(self, name)]
            for name in ("individual", "group", "design", "nen_8700")
        }
        return tables | ({"costs": [field_values(option) for option in self.optimum._curve]} if self.optimum else {})


def targets(
    scenario: Scenario | None = None,
    *,
    individual_risk: float | None = None,
    reference_periods: Sequence[float] | None = None,
    p_death: float | None = None,
    area: float | None = None,
    dense: bool = False,
    alpha: float | None = None,
    beta: float | None = None,
    context: RunContext = SERIAL,
) -> Targets:
    """Targets by consequence class, or for your own `p_death`; with a scenario that has costs, its optimum too.

    `area` is the collapsed area in m², whose limit on the group risk the optimum meets too.
    `alpha` and `beta` replace those of NPR 9998 in the design return periods,
    which are then given for each of the `reference_periods` (default 1, 15 and 50 years).
    """
    limit = individual_risk if individual_risk is not None else scenario.target if scenario else DEFAULT_TARGET
    own_design = alpha is not None or beta is not None or reference_periods is not None
    periods = (1.0, 15.0, 50.0) if reference_periods is None else reference_periods
    size = None if alpha is None else abs(alpha)
    for key, values, most in [
        ("individual_risk", [limit], 0.1),
        ("reference_periods", periods or [0], 1e4),
        ("p_death", [p_death], 1),
        ("area", [area], 1e9),
        ("alpha", [size], 1),
        ("beta", [beta], 10),
    ]:
        if not all(value is None or 0 < value <= most for value in values):
            raise InputError(f"must be above 0 and at most {most:g}", key)
    classes = standards.P_DEATH if p_death is None else {"own": p_death}
    if max(periods) * limit / min(classes.values()) >= 1:
        raise InputError("over this period the limit allows certain collapse; shorten it", "reference_periods")
    situations = (
        [("own", t, size or standards.ALPHA[False]) for t in periods]
        if own_design
        else [
            (name, standards.REFERENCE_PERIOD[exists], standards.ALPHA[exists])
            for name, exists in [("new", False), ("existing", True)]
        ]
    )
    design = [
        DesignPeriod(situation, name, t, index, a, t / float(ndtr(-a * index)))
        for situation, t, a in situations
        for name, index in (
            {"any": beta} if beta else {name: _beta(t * limit / p) for name, p in classes.items()}
        ).items()
    ]
    optimum = None
    notices: list[Notice] = []
    context.report(0.0)
    if scenario:
        optimum = economic_optimum(scenario, limit, group_limit(area, dense)[1] if area else 1.0)
        context.report(0.5)
        notices = [*_notices_on(scenario), *_optimum_reservations(scenario, optimum, p_death)]
    return Targets(
        scenario=scenario,
        individual_risk=limit,
        individual=[
            Target(name, p, t, t * limit / p, _beta(t * limit / p)) for name, p in classes.items() for t in periods
        ],
        area=area,
        dense=dense,
        group=[_group_risk(name, limit / p, area, dense) for name, p in classes.items()],
        design=design,
        nen_8700=_nen_8700(limit),
        iso_2394=standards.ISO_2394,
        optimum=optimum,
        notices=tuple(notices),
    )


def _optimum_reservations(scenario: Scenario, optimum: Optimum, p_death: float | None) -> list[Notice]:
    reservations = median_reservations(build_case(scenario), scenario.building, optimum.chosen.median)
    if p_death is not None:
        summary = f"The optimum uses the building's own P(d|V), and not the given P(d|F) of {p_death:g}."
        advice = "That value applies to the tables of targets. To change the optimum, set p_death in building.states."
        reservations.append(Reservation(f"{summary} {advice}", summary, kind=NoticeKind.UNUSED, key="p_death"))
    return reservations


def _notices_on(scenario: Scenario) -> list[Notice]:
    assert scenario.costs is not None
    lifetime = scenario.costs.lifetime
    return [
        *scaled_limit_notices(build_case(scenario)),
        *check_case(build_case(extend_to_lifetime(scenario, lifetime))),
        *lifetime_notices(scenario, lifetime),
        *unused_sections(scenario, *ONE_BUILDING, "costs"),
    ]


def _beta(probability: float) -> float:
    return float(-ndtri(min(probability, 1)))


def _group_risk(name: str, individual_limit: float, area: float | None, dense: bool) -> GroupRisk:
    factor, power = standards.CASUALTIES[dense]
    crossover = (((standards.GROUP_A / individual_limit) ** (1 / standards.GROUP_ALPHA) + 1) / factor) ** (1 / power)
    if area is None:
        return GroupRisk(name, crossover, individual_limit)
    deaths, limit = group_limit(area, dense)
    governs = "group risk" if limit < individual_limit else "individual risk"
    return GroupRisk(name, crossover, individual_limit, deaths, limit, _beta(min(limit, individual_limit)), governs)


def group_limit(area: float, dense: bool) -> tuple[float, float]:
    """The deaths when this area collapses, and the annual probability that the group criterion allows."""
    factor, power = standards.CASUALTIES[dense]
    deaths = max(factor * area**power - 1, 0)
    return deaths, min(standards.GROUP_A / deaths**standards.GROUP_ALPHA, 1) if deaths else 1.0


def _nen_8700(limit: float) -> list[Level]:
    seismic = {name: _beta(standards.NEN_8700_PERIOD * limit / p) for name, p in standards.P_DEATH.items()}

    def levels(loads: str, reduction: float, floors: dict[str, float]) -> list[Level]:
        steps = (0, standards.RENOVATION_REDUCTION, standards.REJECTION_REDUCTION)
        return [
            Level(
                loads,
                name,
                floors.get(name),
                *(max(round(new - reduction - step, 9), floors.get(name, -math.inf)) for step in steps),
            )
            for name, new in standards.NEW_BUILD_BETA.items()
        ]

    earthquake = levels("earthquake", 0, seismic)
    adopted = [
        Level(
            "earthquake, as adopted",
            row.consequence_class,
            row.floor,
            max(new, row.rejection),
            row.rejection,
            row.rejection,
        )
        for row, new in zip(earthquake, standards.NPR_NEW_BUILD_BETA.values(), strict=True)
    ]
    ordinary = levels("wind not dominant", 0, standards.ORDINARY_FLOOR)
    return ordinary + levels("wind dominant", standards.WIND_REDUCTION, standards.ORDINARY_FLOOR) + earthquake + adopted
