"""The uniform numbers that V7 takes for each event, and the branches of the logic tree that they draw."""

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.groningen.logic_tree import Branches, branch_set

# What each of an event's uniform numbers draws. From PERIOD on, each period has one for its residual.
SITE, MEDIAN, TAU, PHI_SS, POSITION, STRIKE, LENGTH, PERIOD = range(8)


def draw_branches(branches: Branches | None, magnitude: Floats, uniforms: Floats) -> list[Ints]:
    """Return the branches of the site response, the median, tau and phi_ss that each event draws."""
    columns = {"site": SITE, "median": MEDIAN, "tau": TAU, "phi_ss": PHI_SS}
    return [branch_set(branches, name).pick(uniforms[:, column], magnitude) for name, column in columns.items()]
