"""A made-up GMPE."""

import numpy as np

from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe


def ground_motion(*, magnitude, rhypo):
    return magnitude - 5 - np.log(rhypo), 0.6


GMPE = LognormalGmpe(ground_motion, between_event_share=0.3)
