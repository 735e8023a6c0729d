"""The risk in every building of a stock, by integration."""

from dataclasses import dataclass, replace

import numpy as np

from mcrisk.analytic.hazard_integral.many_sites import MANY_SITES_LN_LEVELS, SiteRates, over_sites
from mcrisk.analytic.hazard_integral.one_site import SiteHazard, refined_hazard
from mcrisk.analytic.risk.risk_integral import MotionBins, integrate_risk, outcomes, risk_values
from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.assessment.convergence import RiskIntegral
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, COLLAPSE_RATE, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import (
    METRICS,
    row_of,
)
from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.core.run_context import RunContext
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.stock import Inventory
from mcrisk.stocks.model import StockModel
from mcrisk.stocks.totals import (
    COLLAPSES,
    DEATHS,
    LOSS_METRICS,
)
from mcrisk.stocks.typologies import TypologyPart, state_names

_SMOOTH_TRUNCATION = 2.0  # sigmas
_STEEP = 0.15  # a dispersion
_MOST_REFINED = 8  # rows


@dataclass(frozen=True)
class StockIntegral:
    """`by_row` and `state_rates` are for one building of each row, but for the row's expected deaths.

    `totals` count every event. `out_of_range` has, for each GMPE, the collapses a year from events outside its range.
    `death_rates` is each row's individual risk if every event is counted. `error` is the relative error that was
    found in checking some rows by the finer integral of one building; it is 0 where the hazard needs no such check.
    """

    by_row: dict[str, Floats]
    totals: dict[str, float]
    states: dict[str, float]
    state_rates: dict[str, Floats]
    out_of_range: list[float]
    death_rates: Floats
    error: float


@dataclass(frozen=True)
class _OfBuildings:
    """For one building of each row: its figures as for one building, and then the rates that count every event."""

    collapse_probability: Floats
    collapse_rate: Floats
    losses: Floats  # (rows, loss metrics)
    individual_risk: Floats
    deaths: Floats
    loss_rates: Floats  # (rows, loss metrics)
    death_rate: Floats
    states: Floats  # (rows, states)
    out_of_range: Floats  # (rows, GMPEs)

    @classmethod
    def zeros(cls, rows: int, states: int, gmpes: int) -> "_OfBuildings":
        by_loss = (rows, len(LOSS_METRICS))
        shapes = [rows, rows, by_loss, rows, rows, by_loss, rows, (rows, states), (rows, gmpes)]
        return cls(*(np.zeros(shape) for shape in shapes))


def integrate_stock(model: StockModel, context: RunContext) -> StockIntegral:
    count, states = model.inventory.count, state_names(model.parts)
    found = _OfBuildings.zeros(len(count), len(states), len(model.hazard.gmpes))
    measures = dict.fromkeys(part.imt for part in model.parts)
    for step, imt in enumerate(measures):
        parts = [part for part in model.parts if part.imt == imt]
        knots = [curve.knots for part in parts for curve in part.structure.curves]
        edges = np.union1d(MANY_SITES_LN_LEVELS, np.concatenate(knots))
        reduce = _Reduce(model.inventory.unnamed, parts, states, edges)
        for rows, more in over_sites(
            model.by_measure[imt], model.sites, edges, reduce, context.step(step, len(measures))
        ):
            for name, values in vars(found).items():
                values[rows] += getattr(more, name)
    error = _refine_rows(model, found) if _is_sharp(model) else 0.0
    names = [metric.name for metric in LOSS_METRICS]
    loss_rates = dict(zip(names, found.loss_rates.T.copy(), strict=True))
    totals = {COLLAPSES: found.collapse_rate, **loss_rates, DEATHS: found.deaths}
    return StockIntegral(
        by_row={
            "collapse_probability": found.collapse_probability,
            "collapse_rate": found.collapse_rate,
            **dict(zip(names, found.losses.T.copy(), strict=True)),
            "individual_risk": found.individual_risk,
            "expected_deaths": count * found.deaths,
        },
        totals={name: float(count @ values) for name, values in totals.items()},
        states=dict(zip(states, (count @ found.states).tolist(), strict=True)),
        state_rates=dict(zip(states, found.states.T, strict=True)),
        out_of_range=(count @ found.out_of_range).tolist(),
        death_rates=found.death_rate,
        error=error,
    )


def _is_sharp(model: StockModel) -> bool:
    """Return whether a truncated residual leaves corners that the integral over many sites may not resolve."""
    truncation = model.hazard.hazard.truncation
    if truncation is None:
        return False
    curves = [curve for part in model.parts for curve in part.structure.curves]
    return truncation < _SMOOTH_TRUNCATION or any(curve.effective_dispersion < _STEEP for curve in curves)


def _refine_rows(model: StockModel, found: _OfBuildings) -> float:
    """Replace the figures of the most important rows by converged ones, and return the error left in the others."""
    inventory = model.inventory
    rankings = np.argsort(-np.array([inventory.count * found.deaths, found.individual_risk, inventory.largest_crowds]))
    rows = list(dict.fromkeys(rankings.T.ravel().tolist()))[:_MOST_REFINED]
    gaps = []
    for row in rows:
        refined = _converged_row(model, row)
        for name in ("collapse_rate", "individual_risk"):
            coarse, fine = getattr(found, name)[row], getattr(refined, name)[0]
            gaps.append(abs(coarse - fine) / max(coarse, fine, NEGLIGIBLE))
        for name, values in vars(found).items():
            values[row] = getattr(refined, name)[0]
    return float(max(gaps)) if len(rows) < len(inventory.count) else 0.0


def _converged_row(model: StockModel, row: int) -> _OfBuildings:
    states, site = state_names(model.parts), model.site_of(row)
    found = _OfBuildings.zeros(1, len(states), len(model.hazard.gmpes))
    for part in model.parts:
        if row not in model.inventory.row[part.options]:
            continue
        hazard = _converged_hazard(model.by_measure[part.imt], site, part)
        edges = np.union1d(hazard.curve.ln_levels, np.concatenate([curve.knots for curve in part.structure.curves]))
        outside = [curve.rate(edges)[None] for curve in hazard.out_of_range.values()]
        # The curves outside the GMPEs' ranges serve only a notice, which is left out if they do not line up.
        outside = (
            outside
            if len(outside) == len(model.hazard.gmpes)
            else [np.zeros((1, len(edges)))] * len(model.hazard.gmpes)
        )
        more = _Reduce(model.inventory, [part], states, edges)(
            np.array([row]), SiteRates(hazard.curve.rate(edges)[None], outside)
        )
        for name, values in vars(found).items():
            values += getattr(more, name)
    return found


def _converged_hazard(model: SourceHazard, site: Site, part: TypologyPart) -> SiteHazard:
    integral = RiskIntegral(
        lambda _, refinement, checking: refined_hazard(model, site, refinement, checking),
        lambda curve_in: integrate_risk(curve_in(None), part.structure),
    )
    return refined_hazard(model, site, integral.find_refinement(), False)


class _Reduce:
    """From the hazard curves of some rows to the figures of their buildings."""

    def __init__(self, inventory: Inventory, parts: list[TypologyPart], states: list[str], edges: Floats) -> None:
        self.inventory, self.parts, self.states, self.edges = inventory, parts, states, edges
        levels = np.append(midpoints(edges), np.inf)
        self.given_motion = [(outcomes(part.personal, levels), outcomes(part.structure, levels)) for part in parts]

    def __call__(self, rows: Ints, rates: SiteRates) -> _OfBuildings:
        stock, bins = self.inventory, MotionBins.between(self.edges, rates.total)
        found = _OfBuildings.zeros(len(rows), len(self.states), len(rates.out_of_range))
        position = np.full(len(stock.count), -1)
        position[rows] = np.arange(len(rows))
        for part, (personal, inside) in zip(self.parts, self.given_motion, strict=True):
            options = part.options[position[stock.row[part.options]] >= 0]
            row, at = stock.row[options], position[stock.row[options]]
            own = replace(bins, rates=bins.rates[at], annual=bins.annual[at])
            annual, counted = risk_values(own, part.personal, personal).T, inside @ own.rates.T
            by_state = counted[len(METRICS) :]
            deaths = stock.people_inside[row] * counted[row_of(INDIVIDUAL_RISK)]
            deaths += stock.outside[row] * (part.p_outside @ by_state)
            added = [(found.individual_risk, annual[row_of(INDIVIDUAL_RISK)]), (found.deaths, deaths)]
            added.append((found.death_rate, own.rates @ personal[row_of(INDIVIDUAL_RISK)]))
            if part.collapses:
                steps = np.diff(inside[row_of(COLLAPSE_RATE)], prepend=0)  # the integral by parts
                columns = (found.states[:, self.states.index(state.name)] for state in part.structure.states)
                added += [
                    (found.collapse_probability, annual[row_of(COLLAPSE_PROBABILITY)]),
                    (found.collapse_rate, annual[row_of(COLLAPSE_RATE)]),
                    *zip(found.losses.T, (annual[row_of(metric)] for metric in LOSS_METRICS), strict=True),
                    *zip(found.loss_rates.T, (counted[row_of(metric)] for metric in LOSS_METRICS), strict=True),
                    *zip(columns, by_state, strict=True),
                    *zip(found.out_of_range.T, (outside[at] @ steps for outside in rates.out_of_range), strict=True),
                ]
            for sums, values in added:
                np.add.at(sums, at, stock.probability[options] * values)
        return found
