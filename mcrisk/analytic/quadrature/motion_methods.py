"""How each kind of ground motion is integrated. This is the only module of the integral that knows those kinds."""

from dataclasses import dataclass

from mcrisk.analytic.quadrature.nodes import NodeLayout
from mcrisk.analytic.quadrature.resolution import Resolution
from mcrisk.core.arrays import Floats
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion

# Both limits are truncations of the residual, in standard deviations.
_MIN_SCATTER = 1.0  # below this, nothing smooths the steps between the nodes
_MIN_SMOOTH_TRUNCATION = 2.0  # from here on, the corners of Eq. (1.5) are slight


@dataclass(frozen=True)
class MotionMethod:
    """The way in which a ground-motion model is integrated.

    The `fine` steps give the hazard curve of one site, and the `coarse` steps give everything else.

    With `uses_moments`, the median and sigma from `typical` are the exact μ and σ of Eq. (1.4). The nodes may then have
    any shape, and are gathered on a grid of μ and σ. Otherwise the model computes its own probabilities of exceedance,
    on a column of magnitudes and a row of epicentres.

    A model that `is_costly` has fixed steps with a declared error. At many sites, it is evaluated at fewer levels and
    on a lattice. A model that `is_smooth` can be read from a table of μ and σ for point ruptures at a few sites.
    """

    fine: Resolution
    coarse: Resolution
    uses_moments: bool = True
    is_costly: bool = False
    is_smooth: bool = False


_FINE = Resolution(magnitude_step=0.05, ring_step=0.008, block_step=0.12)
_COARSE = Resolution(magnitude_step=0.1, ring_step=0.03, block_step=0.3)
_FIXED = Resolution(magnitude_step=0.25, ring_step=0.03)

_LOGNORMAL = MotionMethod(_FINE, _COARSE, is_smooth=True)
_TRUNCATED_LOGNORMAL = MotionMethod(_FINE, _COARSE)
_LITTLE_SCATTER = MotionMethod(
    fine=Resolution(magnitude_step=0.002, ring_step=0.008, block_step=0.02, smooth=False),
    coarse=Resolution(magnitude_step=0.01, ring_step=0.03, block_step=0.1, smooth=False),
)
_OWN_DISTRIBUTION = MotionMethod(_FIXED, _FIXED, uses_moments=False, is_costly=True)


def choose_method(motion: GroundMotion) -> MotionMethod:
    """Return the method for a ground-motion model. Any model that is not lognormal integrates its own distribution."""
    if not isinstance(motion, LognormalMotion):
        return _OWN_DISTRIBUTION
    if motion.residual.truncation < _MIN_SCATTER:
        return _LITTLE_SCATTER
    if motion.residual.truncation < _MIN_SMOOTH_TRUNCATION:
        return _TRUNCATED_LOGNORMAL
    return _LOGNORMAL


def choose_layout(motion: GroundMotion, *, fine: bool) -> NodeLayout:
    """Return the arrangement of nodes that a ground-motion model needs."""
    method = choose_method(motion)
    return NodeLayout(method.fine if fine else method.coarse, motion.azimuth_count, any_shape=method.uses_moments)


def set_vs30(motion: GroundMotion, vs30: Floats) -> GroundMotion:
    """Return a lognormal model with a Vs30, in m/s, for each entry along the last axis of the ruptures."""
    assert isinstance(motion, LognormalMotion)
    return motion.with_vs30(vs30)
