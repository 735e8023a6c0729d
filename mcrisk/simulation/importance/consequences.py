"""The consequences of each sampled earthquake, by importance sampling of the capacities: Eqs. (2.11) to (2.14).

Collapse states and deaths are not sampled. Their conditional expectation, given the ground motion and the capacities,
is used instead, which reduces the variance.
"""

import numpy as np
from scipy.special import ndtri

from mcrisk.building.fragility import Fragility
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import FAR, Floats


def draw_capacity_variates(uniforms: Floats, correlation: float) -> Floats:
    """Return standard normal variates U_o with the correlation of Eq. (1.12): shape (1 + objects, earthquakes).

    `uniforms` has a row for each earthquake. The Cholesky factor leaves the building's variate U_0 as it is drawn.
    """
    independent: Floats = ndtri(uniforms.T)
    if correlation == 0:
        return independent
    rho = min(correlation, 1 - 1e-12)  # the matrix must be positive definite
    cholesky_factor = np.linalg.cholesky(rho + (1 - rho) * np.eye(len(independent)))
    return np.asarray(np.einsum("ij,jn->in", cholesky_factor, independent))


def shift_towards_failure(curve: Fragility, ln_motion: Floats, variate: Floats) -> tuple[Floats, Floats]:
    """Return Δ and L of Eq. (2.11): a shift of the variate that makes half the draws fail, and its likelihood ratio.

    The shift is 0 where more than half would fail without it. L is at most 1 on every draw that fails, so it does not
    raise the bound on the weights.
    """
    shift = np.clip(curve.variate(ln_motion), -FAR / 2, 0)
    likelihood_ratio = np.exp(-shift * (variate + shift / 2))
    return shift, likelihood_ratio


def estimate_last_stage_reached(structure: Structure, ln_motion: Floats, variate: Floats) -> Floats:
    """Return I_k of Eq. (2.12), given the building's variate U_0: shape (stages, earthquakes).

    Its expected value is the probability that the ground motion reaches stage k, but not stage k + 1.
    """
    curves = structure.thresholds
    indicators = []
    for k, curve in enumerate(curves):
        shift, likelihood_ratio = shift_towards_failure(curve, ln_motion, variate)
        shifted_variate = variate + shift
        is_last_reached = ln_motion >= curve.ln_capacity(shifted_variate)
        if k + 1 < len(curves):
            is_last_reached &= ln_motion < curves[k + 1].ln_capacity(shifted_variate)
        indicators.append(likelihood_ratio * is_last_reached)
    return np.array(indicators)


def estimate_deaths_by_objects(structure: Structure, ln_motion: Floats, variates: Floats) -> tuple[Floats, Floats]:
    """Return D_i of Eq. (2.14) and the sum of J_o of Eq. (2.13) over the objects, for each earthquake.

    The first estimates the probability that the building stands and a falling object kills the person. The second
    estimates the sum of the objects' own probabilities of killing, whatever else happens.
    """
    death_while_standing = np.zeros_like(ln_motion)
    summed_over_objects = np.zeros_like(ln_motion)
    for o, (falling_object, curve) in enumerate(structure.objects, start=1):
        shift, likelihood_ratio = shift_towards_failure(curve, ln_motion, variates[o])
        falls = ln_motion >= curve.ln_capacity(variates[o] + shift)
        kills = likelihood_ratio * falling_object.p_death * falls  # J_o

        # A death is assigned to the first object that kills. The variates of the building and of the earlier objects
        # move by ρ Δ_o, so that L_o is the likelihood ratio of all the variates together.
        earlier_variates = variates[:o] + structure.correlation * shift
        building_stands = ln_motion < structure.collapse.ln_capacity(earlier_variates[0])
        p_still_alive = building_stands.astype(float)
        for (earlier, earlier_curve), variate in zip(structure.objects[: o - 1], earlier_variates[1:], strict=True):
            p_still_alive *= 1 - earlier.p_death * (ln_motion >= earlier_curve.ln_capacity(variate))

        death_while_standing += kills * p_still_alive
        summed_over_objects += kills
    return death_while_standing, summed_over_objects
