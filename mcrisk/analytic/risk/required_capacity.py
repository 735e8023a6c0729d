"""The capacity that a building needs to meet a target or a design rule."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from mcrisk.analytic.risk.risk_integral import failure_probability
from mcrisk.building.fragility import Fragility
from mcrisk.building.requirement import Design, Requirement
from mcrisk.core.errors import InputError, located
from mcrisk.hazard.design_action import DesignAction

_LN_FACTOR_RANGE = (-12.0, 12.0)
_TOLERANCE = 1e-10  # in ln(factor)
NOTABLE_JUMP = 0.001  # relative; a risk metric can jump by more where the steps of its integral are refined


class UnreachableTargetError(InputError):
    """No capacity gives the target. The metric comes nearest to it at this `factor` on the capacity."""

    factor: float = 1.0


def solve_factor(compute_metric: Callable[[float], float], target: float, largest_jump: float = NOTABLE_JUMP) -> float:
    """Return the factor on a capacity at which a risk metric equals the target.

    `compute_metric` gives the metric for a factor, and must fall as the factor rises. If it jumps past the target, the
    factor is that on the safe side of the jump. To miss the target by more than `largest_jump` is an error.
    """
    from scipy.optimize import brentq

    largest, smallest = (compute_metric(float(np.exp(ln_factor))) for ln_factor in _LN_FACTOR_RANGE)
    if not smallest < target < largest:
        if target <= smallest:
            bound = f"at least {smallest:.3g}, however strong"
        else:
            bound = f"at most {largest:.3g}, however weak"
        error = UnreachableTargetError(f"the target {target:g} cannot be reached: the figure is {bound} the capacity")
        error.factor = float(np.exp(_LN_FACTOR_RANGE[target <= smallest]))
        raise error

    def ln_ratio_to_target(ln_factor: float) -> float:
        metric = compute_metric(float(np.exp(ln_factor)))
        return float(np.log(max(metric, 1e-300) / target))

    ln_factor = brentq(ln_ratio_to_target, *_LN_FACTOR_RANGE, xtol=_TOLERANCE)
    miss = ln_ratio_to_target(ln_factor)
    if abs(miss) > largest_jump:
        before, after = (compute_metric(float(np.exp(ln_factor + side * _TOLERANCE))) for side in (-2, 2))
        raise InputError(
            f"the target {target:g} cannot be reached: the figure jumps past it, from {before:.4g} to {after:.4g}. "
            "Aim for the lower of these, or give the capacity or the ground motion some dispersion"
        )
    if miss > NOTABLE_JUMP:
        ln_factor += 2 * _TOLERANCE
    return float(np.exp(ln_factor))


def compute_design_factor(action: DesignAction, fragility: Fragility, design: Design) -> float:
    """Return the factor on a capacity at which it just meets a design rule.

    The rule's fractile of the capacity then equals the resistance factor times the design ground motion.
    """
    capacity_at_fractile = float(np.exp(fragility.ln_capacity(ndtri(design.fractile))))
    if not 0 < capacity_at_fractile < np.inf:
        raise InputError(f"the fragility never passes {design.fractile:g}, so it has no such fractile")
    return design.resistance_factor * action.design_motion(design.return_period) / capacity_at_fractile


def solve_median(action: DesignAction, capacity: Requirement, unit_fragility: Fragility) -> float:
    """Return the median, in g, of a capacity that is given by a design rule or by a target for Eq. (1.15).

    `unit_fragility` is the fragility curve of that capacity with a median of 1 g.
    """
    if capacity.design is not None:
        with located(key="design"):
            return compute_design_factor(action, unit_fragility, capacity.design)

    def compute_probability(median: float) -> float:
        return failure_probability(action.curve, unit_fragility.scaled(median))

    assert capacity.target_probability is not None
    with located(key="target_probability"):
        return solve_factor(compute_probability, capacity.target_probability)
