"""The Groningen V7 building typologies (Crowley and Pinho 2020), averaged over their logic tree."""

import numpy as np

from mcrisk.building.building import NPR_STATES
from mcrisk.building.fragility import Fragility, Lognormal, Mixture
from mcrisk.building.structure import Part, State, Structure, own_stages
from mcrisk.core.arrays import Floats
from mcrisk.hazard.groningen.logic_tree import Branches, branch_set
from mcrisk.hazard.groningen.tables import GroningenTables

INSIDE, OUTSIDE = 0.99, 0.01  # where the person of the local personal risk spends the time


def typology_structure(tables: GroningenTables, name: str, branches: Branches | None) -> Structure:
    """Return the structure of a V7 typology, whose collapse depends on SaAvg.

    The tables have no volume losses, so the states take those of NPR 9998.
    """
    c = tables.typologies[name]
    fragility, fatality = (branch_set(branches, each).weights_at() for each in ("fragility", "fatality"))
    states, curves = [], []
    for npr in NPR_STATES:
        state = npr["name"]
        inside, outside = (float(fatality @ c[f"Pd_{where}|{state}"]) for where in ("inside", "outside"))
        states.append(State(state, npr["volume_loss"], INSIDE * inside + OUTSIDE * outside, inside, outside))
        ln_medians = (np.log(c[f"DL_{state}"]) - c["b0"]) / c["b1"]
        curves.append(_mixture(ln_medians, c["sigma"] / c["b1"], fragility))
    return Structure(tuple(states), own_stages(curves), per_event=True, parts=_chimney(c, fatality))


def _chimney(c: dict[str, Floats], fatality: Floats) -> tuple[Part, ...]:
    """Its curve is that of a death outside, under PGA. Some typologies have none, or none on some branches."""
    weight = fatality * (c["beta_chd"] > 0)
    if not (present := float(weight.sum())):
        return ()
    curve = _mixture(np.log(np.where(weight > 0, c["Median_PGA_chd"], 1)), c["beta_chd"], weight / present)
    state = State("chimney", 0.0, OUTSIDE * present, p_death_inside=0.0, p_death_outside=present)
    return (Part("chimney", "PGA", Structure((state,), own_stages([curve]), per_event=True)),)


def _mixture(ln_medians: Floats, dispersions: Floats, weight: Floats) -> Fragility:
    used = np.flatnonzero(weight)
    curves = tuple(Lognormal(float(ln_medians[i]), float(dispersions[i])) for i in used)
    return Mixture(curves, tuple(weight[used].tolist()))
