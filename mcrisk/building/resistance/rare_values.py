"""Importance sampling of discrete variables, so that every value is drawn often, however rare it is."""

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.building.resistance.resistance import BasicVariables
from mcrisk.core.arrays import Floats
from mcrisk.core.distribution import discrete_outcomes

_MOST_EVEN_SHARE = 0.8  # of a variable's probability, which is spread evenly over its values
_SUM_OF_EVEN_SHARES = 2.4  # over all the variables, so that their usual values still come up together
_MARGIN = 1e-3  # of the range of one value; a point keeps clear of its ends, where rounding could change the value
_TOP_SCORE = 8.2  # for a fractile that rounds to 1


def favour_rare_values(variables: BasicVariables, points: Floats) -> tuple[Floats, Floats]:
    """Return standard normal points, moved so that rare discrete values are common, and the weights that undo this.

    Each point is a row. It moves along the normal score of one discrete variable at a time. The variables that are
    correlated with that one move with it, so their conditional distribution stays the same.
    """
    weights = np.ones(len(points))
    distributions = list(variables.resistance.variables.values())
    for row in variables.discrete_rows:
        even_share = min(_MOST_EVEN_SHARE, _SUM_OF_EVEN_SHARES / len(variables.discrete_rows))
        true = discrete_outcomes(distributions[row])[1]
        drawn = (1 - even_share) * true + even_share / len(true)
        scores = points @ variables.mixing[row]
        fractiles = ndtr(scores)
        value = np.searchsorted(np.cumsum(drawn)[:-1], fractiles)
        within = np.clip((fractiles - (np.cumsum(drawn) - drawn)[value]) / drawn[value], 0, 1)
        margin = np.minimum(_MARGIN, 1e-14 / true[value])
        moved_scores = ndtri((np.cumsum(true) - true)[value] + np.clip(within, margin, 1 - margin) * true[value])
        moved_scores = np.nan_to_num(moved_scores, nan=_TOP_SCORE, posinf=_TOP_SCORE)
        points = points + np.outer(moved_scores - scores, variables.mixing[row])
        weights *= true[value] / drawn[value]
    return points, weights
