"""The outputs of a study of a stock, by integration."""

from mcrisk.core.errors import InputError, unknown
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.run_context import SERIAL
from mcrisk.scenario.keys import parts_of
from mcrisk.scenario.scenario import Scenario, period_notices, unused_sections
from mcrisk.scenario.study import keys_varied_by
from mcrisk.stocks.evidence import short_curve_notices
from mcrisk.stocks.kept_hazard import KeptHazard
from mcrisk.stocks.model import build_stock_model
from mcrisk.stocks.notices import integral_notices, sections_used_by_stock
from mcrisk.stocks.totals import DEATHS
from mcrisk.stocks.years import WorstYear, integrate_worst_year

STOCK_OUTPUTS = {"expected_deaths": "Expected deaths (1/year)", "buildings_above_target": "Buildings above the target"}

_CORRELATIONS = ("spatial_correlation", "correlation_range", "capacity_correlation", "between_event_share")
_CRITERION = ("criterion_a", "criterion_alpha")
_INSTEAD = "Vary a number of [hazard] or of [typologies] instead"


def integrate_stock_outputs(varied: Scenario, nominal: Scenario) -> list[float]:
    """Return the `STOCK_OUTPUTS` of the `varied` scenario. In a period, they are those of its worst year.

    A capacity that follows from a design rule is designed for the hazard of the `nominal` scenario.
    """
    model, integral, _ = _integrate(varied, nominal)
    above_target = model.inventory.count[integral.individual_risk > varied.target].sum()
    return [integral.totals[DEATHS], float(above_target)]


def refuse_inputs_without_effect(nominal: Scenario) -> None:
    """Refuse an input that cannot change the outputs of a stock."""
    for name, distribution in (nominal.uncertain or {}).items():
        for key in keys_varied_by(name, distribution):
            if problem := _explain_lack_of_effect(nominal, key):
                raise InputError(problem, f"uncertain.{name}")


def check_stock(at_medians: Scenario, nominal: Scenario) -> list[Notice]:
    """Return the notices on the integral and the fragility curves of a stock, with every input at its median."""
    model, integral, period = _integrate(at_medians, nominal)
    notices = [
        *nominal._notices,
        *period_notices(nominal),
        *unused_sections(nominal, *sections_used_by_stock(nominal), "uncertain", "study"),
        *integral_notices(model, integral),
        *short_curve_notices(model, integral, nominal.target),
    ]
    if period is not None and period.years > 1:
        text = (
            "Each sample gives the results of its worst year, which is the year with the most expected deaths. "
            f"With every input at its median, that is {period.worst_year}."
        )
        notices.append(Notice(text, NoticeKind.ASSUMPTION, "period"))
    return list(dict.fromkeys(notices))


def _integrate(varied: Scenario, nominal: Scenario) -> WorstYear:
    model = build_stock_model(varied, designed_on=nominal)
    return integrate_worst_year(varied, model, SERIAL, KeptHazard(varied))


def _explain_lack_of_effect(scenario: Scenario, key: str) -> str | None:
    """Return why this key cannot be an input of a study of a stock, or None if it can."""
    section, *rest = parts_of(key)
    if section == "hazard":
        return None
    if section == "typologies":
        return _explain_typology_key(scenario, key, rest)
    if section == "stock" and rest and rest[0] in (*_CORRELATIONS, *_CRITERION):
        return f"{key} affects only the group risk, and not the expected deaths or the risk in a building. {_INSTEAD}"
    if section == "stock":
        return f"{key} is applied when the list of buildings is read, so a study cannot vary it. {_INSTEAD}"
    if section == "site":
        return f"{key} has no effect, because the buildings of a stock have their own sites. {_INSTEAD}"
    if section == "building":
        return f"{key} has no effect, because a stock does not use [building]. {_INSTEAD}"
    return f"{key} cannot be varied in a study of a stock. {_INSTEAD}"


def _explain_typology_key(scenario: Scenario, key: str, parts: list[str]) -> str | None:
    defined = scenario.typologies or {}
    name = parts[0] if parts else ""
    if name not in defined:
        return f"{key}: {unknown('typology', name, defined)}. A study varies only those that [typologies] defines"
    if scenario.stock is not None and name not in scenario.stock.inventory.typologies:
        return f"{key} has no effect, because no building of the stock has the typology '{name}'. Remove it"
    if parts[-1] == "volume_loss":
        return f"{key} affects neither the expected deaths nor the risk in a building. Remove it"
    return None
