"""The scenario."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from mcrisk.building.building import Building
from mcrisk.core.distribution import Distribution
from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.core.model import Frozen, Items, Model, OpenProbability
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.units import period_of
from mcrisk.hazard import gmpes
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.given_curve import SiteCurves
from mcrisk.hazard.ground_motion.gmpe import SITE_TERMS
from mcrisk.hazard.hazard_model import HazardModel, during, require_sources, scale_motions
from mcrisk.hazard.section import SOURCE_KINDS, Hazard, find_typologies, with_imt
from mcrisk.hazard.seismicity.timeline import Period, Timeline, build_timeline
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import build_site_motions
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.features import Feature, building_features, hazard_features, name_features
from mcrisk.scenario.illustrative import illustrative_hazard
from mcrisk.scenario.keys import assign
from mcrisk.scenario.logic_tree import Alternatives, check_apart, hazard_model, list_building_variants
from mcrisk.scenario.map import Map
from mcrisk.scenario.rule import Costs, Rule
from mcrisk.scenario.stock import Stock
from mcrisk.scenario.study import StudySettings, UncertainInput, keys_varied_by

SCENARIO_FORMAT = 1
DEFAULT_TARGET = 1e-5
_USED_BY = {
    "site": "the commands on one building",
    "building": "the commands on one building",
    "rule": "'mcrisk rule' and 'mcrisk calibrate'",
    "costs": "'mcrisk targets'",
    "uncertain": "'mcrisk study'",
    "study": "'mcrisk study'",
    "sweep": "'mcrisk batch'",
    "stock": "'mcrisk stock'",
    "typologies": "'mcrisk stock', and for 'mcrisk rule' and 'mcrisk calibrate' with sites or rule.weights",
}
ONE_BUILDING = ("site", "building")


class Scenario(Model):
    """All that a scenario file states. Sections may be given as objects or as dicts with the file's keys.

    `target` is the limit on the individual risk, a year.
    """

    format: Annotated[int, Field(strict=True, ge=1)] = SCENARIO_FORMAT
    name: Annotated[str, Field(max_length=1000)] | None = None
    target: OpenProbability = DEFAULT_TARGET
    site: Site | None = None
    hazard: Hazard
    building: Building | None = None
    logic_tree: Annotated[Items[Alternatives], Field(max_length=1000)] | None = None
    period: Period | None = None
    rule: Rule | None = None
    costs: Costs | None = None
    if TYPE_CHECKING:  # a plain Distribution is accepted too, and becomes an UncertainInput
        uncertain: Mapping[str, Distribution] | None = None
    else:
        uncertain: Annotated[dict[str, UncertainInput], Frozen] | None = None
    study: StudySettings | None = None
    sweep: Annotated[dict[str, Annotated[Items[object], Field(min_length=1)]], Frozen] | None = None
    stock: Stock | None = None
    typologies: Annotated[dict[str, Building], Frozen] | None = None
    map: Map | None = None

    # What the readers of its files had to say.
    _read: tuple[str, ...] = PrivateAttr(default=())
    _notices: tuple[Notice, ...] = PrivateAttr(default=())
    _site_curves: SiteCurves | None = PrivateAttr(default=None)

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, data: object) -> object:
        version = data.get("format") if isinstance(data, dict) else None
        if isinstance(version, int) and version > SCENARIO_FORMAT:
            raise InputError(f"{version} is newer than this mcrisk reads ({SCENARIO_FORMAT}); upgrade it", "format")
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        uncertain_keys = [key for name, item in (self.uncertain or {}).items() for key in keys_varied_by(name, item)]
        check_apart(self.logic_tree or (), dict(self), uncertain_keys)
        model = build_hazard_model(self)
        if self.site is not None and isinstance(model, SourceHazard):
            with located(key="site"):
                build_site_motions(model, self.site)
        for variant in list_building_variants(self.logic_tree or (), self.building):
            with located(key="building"):
                self._check_building(variant.item)
        named = {f"typologies.{name}": building for name, building in (self.typologies or {}).items()}
        for key, building in {"building": self.building, **named}.items():
            if building is not None:
                with located(key=key):
                    self._check_building(building, any_period=key != "building" and self.stock is not None)
        if self.stock is not None and isinstance(model, CurveHazard):
            raise InputError(
                "needs a hazard from zones or other sources, and not a hazard curve, since one earthquake strikes "
                "many buildings",
                "stock",
            )
        if self.stock is not None:
            self._read, self._notices = self.stock._read, self.stock._notices
        self._notices = (*self._notices, *illustrative_hazard(self.hazard))
        return self

    def _check_building(self, building: Building, *, any_period: bool = False) -> None:
        imt = building.imt
        if building.typology is not None:
            if not (known := find_typologies(self.hazard)):
                others = gmpes.join_names_where(lambda gmpe: gmpe.default_imt)
                raise InputError(f"needs hazard.gmpe = '{others}' and its tables", "typology")
            if building.typology not in known:
                raise InputError(unknown("typology", building.typology, known), "typology")
            imt = known[building.typology].default_imt
        any_period = any_period and None not in (period_of(imt or ""), period_of(self.hazard.imt or ""))
        if imt is not None and imt != self.hazard.imt and not any_period:
            stated = f"is in {self.hazard.imt}" if self.hazard.imt else "does not state its own"
            raise InputError(f"its fragility is in {imt}, but the hazard {stated}; hazard.imt must be the same")


def vary(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    """Return the scenario with new values for some dotted keys."""
    document = dict(scenario)
    for key, value in changes.items():
        document = assign(document, key, value, changes)
    varied = Scenario(**document)
    varied._read, varied._notices = scenario._read, scenario._notices
    return varied


def find_timeline(scenario: Scenario) -> Timeline | None:
    """Return the years of the scenario with their activity, or None if its hazard does not change in time."""
    hazard = scenario.hazard
    return build_timeline(scenario.period, hazard.activity, hazard.forecast, not hazard.given(*SOURCE_KINDS))


def restrict_to_year(scenario: Scenario, year: int | None) -> Scenario:
    """Return the scenario with the hazard of one year of its period."""
    if year is None or (timeline := find_timeline(scenario)) is None:
        return scenario
    activity = {"years": [year], "factors": [timeline.factors[timeline.years.index(year)]]}
    return vary(scenario, {"period": {"start": year, "years": 1}, "hazard.activity": activity})


def build_hazard_model(scenario: Scenario, imt: str | None = None, years: range | None = None) -> HazardModel:
    """Return the hazard with its logic tree, perhaps in another intensity measure.

    In a period, it counts the earthquakes of the given `years`, and by default those of the first year.
    """
    model, timeline = timeless_model(scenario, imt), find_timeline(scenario)
    return during(model, timeline.with_factors(years or timeline.years[:1])) if timeline else model


def timeless_model(scenario: Scenario, imt: str | None = None) -> HazardModel:
    """Return the hazard with its logic tree, before the activity of any year is applied."""
    return scale_motions(_build_unscaled_hazard(scenario, imt), scenario.hazard.motion_factor or 1.0)


def _build_unscaled_hazard(scenario: Scenario, imt: str | None) -> HazardModel:
    """Return the hazard without its `motion_factor`. Scenarios that differ only in that factor share the result."""
    hazard = scenario.hazard
    if hazard.motion_factor is not None:
        hazard = hazard.model_copy(update={"motion_factor": None})
    tree = tuple(each for each in scenario.logic_tree or () if not each.of_building)
    return hazard_model(hazard if imt is None else with_imt(hazard, imt), tree)


def build_design_hazard(scenario: Scenario, imt: str | None = None) -> HazardModel:
    """Return the hazard for which buildings are designed: without `motion_factor`, and of a period's first year."""
    model = _build_unscaled_hazard(scenario, imt)
    timeline = find_timeline(scenario)
    return during(model, timeline.with_factors(timeline.years[:1])) if timeline else model


def build_source_hazard(scenario: Scenario, imt: str | None = None, years: range | None = None) -> SourceHazard:
    """Return the result of `build_hazard_model` to a calculation that needs earthquakes, and refuse a hazard curve."""
    return require_sources(build_hazard_model(scenario, imt, years))


def find_site(scenario: Scenario) -> Site | None:
    """Return the site, or None if the hazard is a curve and needs none."""
    if scenario.hazard.curve is not None:
        return None
    if scenario.site is None and scenario.hazard.job and len(scenario.hazard.job.sites):
        lon, lat = scenario.hazard.job.sites[0].tolist()
        return Site(lon=lon, lat=lat)
    if scenario.site is None:
        mend = "use 'mcrisk stock' for a stock, or add it" if scenario.stock else "give its lon, lat and vs30"
        raise InputError(f"is missing; {mend}", "site")
    return scenario.site


def unused_sections(scenario: Scenario, *used: str) -> list[Notice]:
    """Return a notice for each section that is not among those that a command has `used`.

    The hazard is always used. Site conditions get a notice too where a hazard curve leaves them without effect.
    """
    notices = []
    for name in scenario.given(*_USED_BY):
        if name in used:
            continue
        notice = f"[{name}] is not used here; it is for {_USED_BY[name]}."
        if name == "building" and (features := building_features(scenario.building, scenario.logic_tree or ())):
            notice += f" That includes {name_features(features)}."
        notices.append(Notice(notice, NoticeKind.UNUSED, name))
    return notices + _unused_site_conditions(scenario)


def _unused_site_conditions(scenario: Scenario) -> list[Notice]:
    site = scenario.site
    if site is None or scenario.hazard.curve is None:
        return []
    keys = [*site.given(*SITE_TERMS), *(["mound"] if site.mound else [])]
    if not keys:
        return []
    text = (
        f"The site conditions ({listing(f'site.{key}' for key in keys)}) are not used, because the hazard is a given "
        "curve. The curve must already include the amplification by the soil at this site."
    )
    return [Notice(text, NoticeKind.UNUSED, "site")]


def features_in(scenario: Scenario) -> list[Feature]:
    """Return the features that a scenario has."""
    tree = scenario.logic_tree or ()
    return hazard_features(scenario.hazard, tree, scenario.period) + building_features(scenario.building, tree)


def unused_features(scenario: Scenario, reason: str, *unused: Feature) -> list[Notice]:
    """Return a notice that names those of the `unused` features that the scenario has, or none if it has none.

    `reason` is a complete sentence that says why the command has no use for them.
    """
    present = [feature for feature in features_in(scenario) if feature in unused]
    if not present:
        return []
    return [Notice(f"{reason} This result does not use {name_features(present, 'or')}.", NoticeKind.UNUSED)]


def period_notices(scenario: Scenario, *, first_year: bool = False) -> list[Notice]:
    """Return the notices about the years of a scenario. `first_year` is for a command that uses only that year."""
    timeline = find_timeline(scenario)
    if timeline is None:
        return []
    notices = list(timeline.notices)
    if first_year and len(timeline.years) > 1:
        notice = f"This is the hazard of {timeline.years[0]}, the period's first year. For another, set period.start."
        changing = [feature for feature in features_in(scenario) if feature in (Feature.FORECAST, Feature.ACTIVITY)]
        if changing:
            notice += f" The later years of {name_features(changing)} are not used."
        notices.append(Notice(notice, NoticeKind.UNUSED, "period"))
    return notices
