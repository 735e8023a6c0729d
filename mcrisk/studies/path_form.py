"""The FORM sensitivity factors on the paths of a logic tree."""

from functools import lru_cache

import numpy as np

from mcrisk.analytic.form.basic_variables import compute_load_variate
from mcrisk.analytic.form.two_variables import solve_form
from mcrisk.analytic.hazard_integral.tree_curves import compute_tree_curves
from mcrisk.assessment.fractiles import AVERAGED, COARSE_LN_LEVELS, split_into_batches
from mcrisk.assessment.risk_tree import RiskTree, integrate_path_curves
from mcrisk.building.fragility import Fragility, MeanCurve
from mcrisk.core.arrays import FAR, Floats, Ints
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SourceHazard

_FINE_STEPS = np.linspace(-1, 2, 31)  # in coarse steps, from the start of the coarse segment with the design point

# FORM is slow on a formula, and many inputs, such as the consequences, leave its hazard and fragility as they are.
_cached_form = lru_cache(maxsize=256)(solve_form)


def compute_alphas(curve: RateCurve, fragility: Fragility) -> Floats:
    """Return α_R and α_S, which are NaN if there is no design point."""
    form = _cached_form(curve, fragility)
    return np.array([form.alpha_r, form.alpha_s], dtype=float)


def compute_path_alphas(tree: RiskTree, positions: Ints) -> Floats:
    """Return α_R and α_S on each path, in the shape (paths, 2). A position may be AVERAGED."""
    case = tree.case
    model = case.hazard_model()
    hazard_positions, building_positions = np.hsplit(positions, [len(tree.hazard_sets)])
    rows_by_building: dict[tuple[int, ...], list[int]] = {}
    for row, branches in enumerate(building_positions.tolist()):
        rows_by_building.setdefault(tuple(branches), []).append(row)
    alphas = np.empty((len(positions), 2))
    for branches, rows in rows_by_building.items():
        fragility = _find_fragility(tree, branches)
        if not tree.hazard_sets:
            alphas[rows] = compute_alphas(case.hazard_curve, fragility)
        elif isinstance(model, CurveHazard):
            ln_levels = model.curve.ln_levels
            path_rates = compute_tree_curves(model, None, ln_levels).rates_on_paths(hazard_positions[rows])
            alphas[rows] = [compute_alphas(RateCurve.trimmed(ln_levels, rates), fragility) for rates in path_rates]
        else:
            ln_levels = COARSE_LN_LEVELS + np.log(model.motion_factor)
            loads = (
                _tabulate_loads(model.unscaled or model, case.site, tuple(map(tuple, batch.tolist())))
                for batch in split_into_batches(hazard_positions[rows])
            )
            alphas[rows] = np.vstack([_solve_paths(ln_levels, u_s, fragility) for u_s in loads])
    return alphas


def _find_fragility(tree: RiskTree, branches: tuple[int, ...]) -> Fragility:
    """Return the curve of global collapse on these branches of the building's sets."""
    case = tree.case
    taken = {(each.name, branch) for each, branch in zip(case.building_branch_sets, branches, strict=True)}
    required = {(name, branch) for name, branch in taken if branch != AVERAGED}
    if not required:
        return case.structure.collapse
    variants = [variant for variant in case.variants if required.issubset(variant.path)]
    if len(variants) == 1:
        return variants[0].item.collapse
    total = sum(variant.weight for variant in variants)
    return MeanCurve(tuple(each.item.collapse for each in variants), tuple(each.weight / total for each in variants))


@lru_cache(maxsize=2)
def _tabulate_loads(model: SourceHazard, site: Site, paths: tuple[tuple[int, ...], ...]) -> Floats:
    """Return u_S of Eq. (6.1) at the coarse levels, in the shape (paths, levels)."""
    rates = integrate_path_curves(model, site).rates_on_paths(np.array(paths))
    return np.clip(compute_load_variate(np.maximum(rates, 0)), -FAR, FAR)


def _solve_paths(ln_levels: Floats, u_s: Floats, fragility: Fragility) -> Floats:
    """Return the α-values of Eq. (6.4) for many hazard curves, with the capacity as one variable.

    The design point is searched on the coarse levels, and then in fine steps on a cubic through the four nearest.
    """
    u_r = np.clip(fragility.variate(ln_levels), -FAR, FAR)
    segments, _ = _find_nearest(u_s, u_r[None])
    segments = np.clip(segments, 1, len(ln_levels) - 3)
    nodes = np.take_along_axis(u_s, segments[:, None] + np.arange(-1, 3), axis=1)
    cubic = np.vander(_FINE_STEPS, 4) @ np.linalg.inv(np.vander(np.arange(-1.0, 3), 4))
    # Where a hazard curve ends, u_S leaps and a cubic would swing, so straight lines are used.
    linear = np.maximum(1 - np.abs(_FINE_STEPS[:, None] - np.arange(-1, 3)), 0)
    fine_u_s = np.where(np.ptp(nodes, axis=1, keepdims=True) < 2, nodes @ cubic.T, nodes @ linear.T)
    fine_levels = ln_levels[segments, None] + _FINE_STEPS * (ln_levels[1] - ln_levels[0])
    fine_u_r = np.clip(fragility.variate(fine_levels.ravel()), -FAR, FAR).reshape(fine_levels.shape)
    _, (load, resistance) = _find_nearest(fine_u_s, fine_u_r)
    beta = np.copysign(np.hypot(load, resistance), load - resistance)  # Eq. (6.3)
    beta[(np.abs(beta) >= FAR - 1) | (beta == 0)] = np.nan
    return np.column_stack([-resistance / beta, -load / beta])


def _find_nearest(u_s: Floats, u_r: Floats) -> tuple[Ints, Floats]:
    """Return for each row the segment of the limit state that is nearest to the origin, and its nearest point."""
    step_s, step_r = np.diff(u_s), np.diff(u_r)
    start_s, start_r = u_s[:, :-1], u_r[:, :-1]
    fractions = np.clip(-(start_s * step_s + start_r * step_r) / (step_s**2 + step_r**2 + 1e-300), 0, 1)
    load = start_s + fractions * step_s
    resistance = start_r + fractions * step_r
    segments = np.argmin(load**2 + resistance**2, axis=1)  # Eq. (6.2)
    rows = np.arange(len(segments))
    return segments, np.array([load[rows, segments], resistance[rows, segments]])
