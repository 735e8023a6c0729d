"""The risk in every building of a stock, by numerical integration: Eqs. (4.15) and (4.16).

Expected values add up whatever the correlations are, so each total is a sum of the integrals for single buildings.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from mcrisk.analytic.hazard_integral.many_sites import MANY_SITES_LN_LEVELS, SiteRates, integrate_at_sites
from mcrisk.analytic.hazard_integral.one_site import SiteHazard, compute_refined_hazard
from mcrisk.analytic.risk.risk_integral import MotionBins, compute_consequences, integrate_consequences, integrate_risk
from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.assessment.convergence import RiskIntegral
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, COLLAPSE_RATE, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import METRICS, row_of
from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.core.run_context import RunContext
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.stock import Inventory
from mcrisk.stocks.kept_hazard import KeptHazard
from mcrisk.stocks.model import StockModel
from mcrisk.stocks.totals import COLLAPSES, DEATHS, LOSS_METRICS
from mcrisk.stocks.typologies import TypologyPart, state_names

_SHARP_TRUNCATION = 2.0  # standard deviations; a lower truncation gives the hazard curve sharp corners
_STEEP_DISPERSION = 0.15  # a steeper fragility curve is sensitive to the corners of any truncation
_MAX_REFINED_ROWS = 8


@dataclass(frozen=True)
class StockIntegral:
    """The integrated results of a stock. Each array has one value for each row, and every rate is per year."""

    # For one building of each row, averaged over the typologies that it may have.
    collapse_probability: Floats
    collapse_rate: Floats
    losses: dict[str, Floats]  # each of `LOSS_METRICS`, as it is defined for one building
    individual_risk: Floats
    individual_death_rate: Floats  # the individual risk if every earthquake is counted
    state_rates: dict[str, Floats]

    expected_deaths: Floats  # in all the buildings of each row

    # For the whole stock.
    totals: dict[str, float]  # each of `TOTALS`
    state_totals: dict[str, float]  # the collapses that end in each state
    out_of_range_collapses: list[float]  # for each GMPE, those from earthquakes outside its range
    error: float  # the largest relative error that finer integrals of some rows showed; 0 if no check was needed


@dataclass(frozen=True)
class _BuildingValues:
    """The integrals for one building of each row, while they are being summed. The rows are the first axis."""

    collapse_probability: Floats
    collapse_rate: Floats
    losses: Floats  # (rows, loss metrics), as defined for one building
    loss_rates: Floats  # (rows, loss metrics), with every earthquake counted
    individual_risk: Floats
    individual_death_rate: Floats
    deaths: Floats  # the bracket of Eq. (4.16)
    state_rates: Floats  # (rows, states)
    out_of_range_rates: Floats  # (rows, GMPEs)

    @classmethod
    def zeros(cls, rows: int, states: int, gmpes: int) -> "_BuildingValues":
        return cls(
            collapse_probability=np.zeros(rows),
            collapse_rate=np.zeros(rows),
            losses=np.zeros((rows, len(LOSS_METRICS))),
            loss_rates=np.zeros((rows, len(LOSS_METRICS))),
            individual_risk=np.zeros(rows),
            individual_death_rate=np.zeros(rows),
            deaths=np.zeros(rows),
            state_rates=np.zeros((rows, states)),
            out_of_range_rates=np.zeros((rows, gmpes)),
        )

    def add(self, rows: Ints, other: "_BuildingValues") -> None:
        """Add the values of `other` to these rows."""
        for field in fields(self):
            getattr(self, field.name)[rows] += getattr(other, field.name)

    def overwrite(self, rows: Ints, other: "_BuildingValues") -> None:
        """Replace these rows by the values of `other`."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


def integrate_stock(model: StockModel, context: RunContext, kept: KeptHazard | None = None) -> StockIntegral:
    """Return the risk in each row of a stock, and the totals of Eqs. (4.15) and (4.16)."""
    count = model.inventory.count
    states = state_names(model.parts)
    values = _BuildingValues.zeros(len(count), len(states), len(model.hazard.gmpes))
    imts = dict.fromkeys(part.imt for part in model.parts)
    for step, imt in enumerate(imts):
        parts = [part for part in model.parts if part.imt == imt]
        hazard = model.hazard_by_imt[imt]
        # Kept rates are those without the motion factor, so that factor moves the bins instead.
        ln_factor = 0.0 if kept is None else math.log(hazard.motion_factor)
        ln_levels = _add_knots(MANY_SITES_LN_LEVELS, parts, -ln_factor)
        integrator = _RiskIntegrator(model.inventory.unnamed, parts, states, ln_levels + ln_factor)
        step_context = context.step(step, len(imts))
        if kept is None:
            groups = integrate_at_sites(hazard, model.sites, ln_levels, integrator, step_context)
        else:
            groups = kept.integrate_unscaled(model, imt, ln_levels, integrator, step_context)
        for rows, row_values in groups:
            values.add(rows, row_values)
    error = _refine_important_rows(model, values) if _has_sharp_corners(model) else 0.0

    losses = {}
    totals = {COLLAPSES: float(count @ values.collapse_rate)}
    for column, metric in enumerate(LOSS_METRICS):
        losses[metric.name] = np.ascontiguousarray(values.losses[:, column])
        totals[metric.name] = float(count @ np.ascontiguousarray(values.loss_rates[:, column]))
    totals[DEATHS] = float(count @ values.deaths)
    return StockIntegral(
        collapse_probability=values.collapse_probability,
        collapse_rate=values.collapse_rate,
        losses=losses,
        individual_risk=values.individual_risk,
        individual_death_rate=values.individual_death_rate,
        state_rates=dict(zip(states, values.state_rates.T, strict=True)),
        expected_deaths=count * values.deaths,
        totals=totals,
        state_totals=dict(zip(states, (count @ values.state_rates).tolist(), strict=True)),
        out_of_range_collapses=(count @ values.out_of_range_rates).tolist(),
        error=error,
    )


class _RiskIntegrator:
    """Integrates the consequences of some typology parts over the hazard curves of some rows."""

    def __init__(self, inventory: Inventory, parts: list[TypologyPart], states: list[str], ln_edges: Floats) -> None:
        self.inventory = inventory
        self.parts = parts
        self.states = states
        self.ln_edges = ln_edges
        # The consequences h(x) in each bin of the ground motion: shape (metrics + states, bins) for each part.
        ln_levels = np.append(midpoints(ln_edges), np.inf)
        self.individual_consequences = [compute_consequences(part.individual_structure, ln_levels) for part in parts]
        self.occupant_consequences = [compute_consequences(part.structure, ln_levels) for part in parts]

    def __call__(self, rows: Ints, site_rates: SiteRates) -> _BuildingValues:
        """Return the values of these rows, from their rates of exceedance at `ln_edges`."""
        bins = MotionBins.from_edges(self.ln_edges, site_rates.total)
        values = _BuildingValues.zeros(len(rows), len(self.states), len(site_rates.out_of_range))
        position_of_row = np.full(len(self.inventory.count), -1)
        position_of_row[rows] = np.arange(len(rows))
        for number in range(len(self.parts)):
            self._add_part(values, number, position_of_row, bins, site_rates)
        return values

    def _add_part(
        self, values: _BuildingValues, number: int, position_of_row: Ints, bins: MotionBins, site_rates: SiteRates
    ) -> None:
        """Add the integrals of one part to `values`. A row that is not being integrated has the position -1."""
        inventory = self.inventory
        part = self.parts[number]
        individual_consequences = self.individual_consequences[number]
        occupant_consequences = self.occupant_consequences[number]
        options = part.options[position_of_row[inventory.row[part.options]] >= 0]
        rows = inventory.row[options]
        positions = position_of_row[rows]

        def add(sums: Floats, by_option: Floats) -> None:
            """Add the value of each option to its row, times the probability P_bt of the typology."""
            np.add.at(sums, positions, inventory.probability[options] * by_option)

        # Both have the shape (metrics + states, options).
        bins = replace(bins, rates=bins.rates[positions], annual_probabilities=bins.annual_probabilities[positions])
        metrics = integrate_consequences(
            bins, part.individual_structure, individual_consequences
        ).T  # Eqs. (1.15) to (1.22)
        rates = occupant_consequences @ bins.rates.T  # Rate[h] of Eq. (1.14)
        state_rates = rates[len(METRICS) :]

        deaths_inside = inventory.people_inside[rows] * rates[row_of(INDIVIDUAL_RISK)]
        deaths_outside = inventory.outside[rows] * (part.p_death_outside @ state_rates)
        add(values.deaths, deaths_inside + deaths_outside)  # Eq. (4.16)
        add(values.individual_risk, metrics[row_of(INDIVIDUAL_RISK)])
        add(values.individual_death_rate, bins.rates @ individual_consequences[row_of(INDIVIDUAL_RISK)])
        if not part.is_main:
            return

        add(values.collapse_probability, metrics[row_of(COLLAPSE_PROBABILITY)])
        add(values.collapse_rate, metrics[row_of(COLLAPSE_RATE)])
        for column, metric in enumerate(LOSS_METRICS):
            add(values.losses[:, column], metrics[row_of(metric)])
            add(values.loss_rates[:, column], rates[row_of(metric)])  # Eq. (4.15)
        for state, state_rate in zip(part.structure.states, state_rates, strict=True):
            add(values.state_rates[:, self.states.index(state.name)], state_rate)
        # Integration by parts: the collapse rate is also the sum of λ(x) times the steps of the fragility curve.
        fragility_steps = np.diff(occupant_consequences[row_of(COLLAPSE_RATE)], prepend=0)
        for column, exceedance_rates in enumerate(site_rates.out_of_range):
            add(values.out_of_range_rates[:, column], exceedance_rates[positions] @ fragility_steps)


def _add_knots(ln_levels: Floats, parts: list[TypologyPart], shift: float = 0.0) -> Floats:
    """Return the edges of the bins: these levels, and the levels at which a fragility curve bends or jumps."""
    knots = np.concatenate([curve.knots for part in parts for curve in part.structure.curves])
    return np.union1d(ln_levels, knots + shift)


def _has_sharp_corners(model: StockModel) -> bool:
    """Return whether a truncated residual leaves corners that the integral over many sites may not resolve."""
    truncation = model.hazard.hazard.truncation
    if truncation is None:
        return False
    curves = [curve for part in model.parts for curve in part.structure.curves]
    return truncation < _SHARP_TRUNCATION or any(curve.effective_dispersion < _STEEP_DISPERSION for curve in curves)


def _refine_important_rows(model: StockModel, values: _BuildingValues) -> float:
    """Replace the values of the most important rows by converged ones, and return the error left in the others.

    That error is taken to be the largest relative change in the rows that were refined.
    """
    inventory = model.inventory
    criteria = np.array([inventory.count * values.deaths, values.individual_risk, inventory.largest_crowds])
    rankings = np.argsort(-criteria)
    # The first row by each criterion, then the second by each, and so on.
    rows = list(dict.fromkeys(rankings.T.ravel().tolist()))[:_MAX_REFINED_ROWS]
    changes = []
    for row in rows:
        converged = _integrate_row_finely(model, row)
        changes.append(_relative_change(values.collapse_rate[row], converged.collapse_rate[0]))
        changes.append(_relative_change(values.individual_risk[row], converged.individual_risk[0]))
        values.overwrite(np.array([row]), converged)
    return float(max(changes)) if len(rows) < len(inventory.count) else 0.0


def _relative_change(coarse: float, fine: float) -> float:
    return abs(coarse - fine) / max(coarse, fine, NEGLIGIBLE)


def _integrate_row_finely(model: StockModel, row: int) -> _BuildingValues:
    """Return the values of one row from the converged hazard integral at its site."""
    states = state_names(model.parts)
    site = model.site_of(row)
    gmpe_count = len(model.hazard.gmpes)
    values = _BuildingValues.zeros(1, len(states), gmpe_count)
    for part in model.parts:
        if row not in model.inventory.row[part.options]:
            continue
        hazard = _converge_hazard(model.hazard_by_imt[part.imt], site, part)
        ln_edges = _add_knots(hazard.curve.ln_levels, [part])
        out_of_range = [curve.rate(ln_edges)[None] for curve in hazard.out_of_range.values()]
        if len(out_of_range) != gmpe_count:
            # These curves serve only a notice, which is left out if they do not line up with the GMPEs.
            out_of_range = [np.zeros((1, len(ln_edges)))] * gmpe_count
        site_rates = SiteRates(hazard.curve.rate(ln_edges)[None], out_of_range)
        integrator = _RiskIntegrator(model.inventory, [part], states, ln_edges)
        values.add(np.array([0]), integrator(np.array([row]), site_rates))
    return values


def _converge_hazard(hazard: SourceHazard, site: Site, part: TypologyPart) -> SiteHazard:
    """Return the hazard at one site, in steps so fine that the risk of this part has converged."""
    integral = RiskIntegral(
        lambda _, refinement, checking: compute_refined_hazard(hazard, site, refinement, checking),
        lambda curve_in: integrate_risk(curve_in(None), part.structure),
    )
    return compute_refined_hazard(hazard, site, integral.find_refinement(), False)
