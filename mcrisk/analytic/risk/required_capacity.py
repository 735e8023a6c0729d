"""The strength at which a figure meets its target."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from mcrisk.analytic.risk.risk_integral import failure_probability
from mcrisk.building.fragility import Fragility
from mcrisk.building.ways.solved import Design, SolvedKeys
from mcrisk.core.errors import InputError, located
from mcrisk.hazard.design_action import DesignAction

_LN_FACTORS = (-12.0, 12.0)
_LARGEST_JUMP = 0.01  # relative; a figure makes smaller jumps where the steps of its integral are refined


def solve_factor(figure: Callable[[float], float], target: float) -> float:
    """The factor on a capacity at which `figure`, which falls as the factor rises, equals the target."""
    from scipy.optimize import brentq

    most, least = (figure(float(np.exp(end))) for end in _LN_FACTORS)
    if not least < target < most:
        bound = f"at least {least:.3g}, however strong" if target <= least else f"at most {most:.3g}, however weak"
        raise InputError(f"the target {target:g} cannot be reached: the figure is {bound} the capacity")

    def miss(ln_factor: float) -> float:
        return float(np.log(max(figure(float(np.exp(ln_factor))), 1e-300) / target))

    root = brentq(miss, *_LN_FACTORS, xtol=1e-10)
    if abs(miss(root)) > _LARGEST_JUMP:
        raise InputError(f"the target {target:g} cannot be reached: the figure jumps past it")
    return float(np.exp(root))


def design_factor(action: DesignAction, fragility: Fragility, design: Design) -> float:
    """The factor on a capacity at which it just meets a design rule."""
    resistance = float(np.exp(fragility.ln_capacity(ndtri(design.fractile))))
    if not 0 < resistance < np.inf:
        raise InputError(f"the fragility never passes {design.fractile:g}, so it has no such fractile")
    return design.resistance_factor * action.design_motion(design.return_period) / resistance


def solve_median(action: DesignAction, capacity: SolvedKeys, unit: Fragility) -> float:
    """The median of a capacity that is given by a design rule or a target; `unit` is its curve at a median of 1 g."""
    if capacity.design is not None:
        with located(key="design"):
            return design_factor(action, unit, capacity.design)
    assert capacity.target_probability is not None
    with located(key="target_probability"):
        return solve_factor(
            lambda median: failure_probability(action.curve, unit.scaled(median)), capacity.target_probability
        )
