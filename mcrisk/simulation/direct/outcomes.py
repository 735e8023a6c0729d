"""The collapse states and deaths in the direct sampler's earthquakes, and the outcome Y_y of each year."""

from typing import NamedTuple

import numpy as np

from mcrisk.building.metrics import Deaths
from mcrisk.building.risk_metrics import METRICS
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.simulation.direct import capacities


class Outcomes(NamedTuple):
    """What happens in each earthquake."""

    state: Ints  # the collapse state, or -1 if the building stands
    killed_by_collapse: Ints  # 0 or 1
    deadly_objects: Ints  # how many objects fall and would kill the person


def draw_outcomes(
    structure: Structure,
    ln_motion: Floats,
    ln_building_capacities: Floats,
    ln_object_capacities: Floats,
    rng: np.random.Generator,
) -> Outcomes:
    """Return the outcome of each earthquake. The capacities have a column for each, and a row for each curve."""
    state = capacities.draw_states(structure, ln_motion, ln_building_capacities, rng)
    killed_by_collapse = (state >= 0) & (rng.random(len(state)) < structure.p_death[state])
    p_death_by_object = np.array([falling_object.p_death for falling_object, _ in structure.objects])
    kills_if_it_falls = rng.random(ln_object_capacities.shape) < p_death_by_object[:, None]
    falls = ln_motion >= ln_object_capacities
    return Outcomes(state, killed_by_collapse.astype(int), (falls & kills_if_it_falls).sum(axis=0))


def find_largest_of_year(ln_motion: Floats, year_starts: Ints, counts: Ints) -> Ints:
    """Return the position of each year's largest ground motion, or of the first one if several are equal.

    Year y has the `counts[y]` earthquakes from the position `year_starts[y]` on, and it has at least one.
    """
    year_maximum = np.maximum.reduceat(ln_motion, year_starts)
    at_maximum = np.flatnonzero(ln_motion == np.repeat(year_maximum, counts))
    return at_maximum[np.searchsorted(at_maximum, year_starts)]


def compute_yearly_values(structure: Structure, outcomes: Outcomes, year_starts: Ints, largest: Ints) -> Floats:
    """Return Y_y of Eq. (3.9), with a row for each metric and then each state, and a column for each year.

    A rate sums the outcomes of all the year's earthquakes, Eq. (1.14). An annual probability takes the outcome of the
    largest ground motion, Eq. (1.13), which is at the position `largest`.
    """
    state, killed_by_collapse, deadly_objects = outcomes
    collapses = state >= 0
    deaths = {
        Deaths.BY_COLLAPSE: killed_by_collapse,  # Eq. (1.19)
        Deaths.BY_ANY_CAUSE: np.where(collapses, killed_by_collapse, deadly_objects > 0),  # Eq. (1.21)
        Deaths.SUMMED_OVER_CAUSES: killed_by_collapse + deadly_objects,  # Eq. (1.22)
    }
    metric_values = []
    for metric in METRICS:
        if metric.deaths is None:
            by_earthquake = np.where(collapses, metric.consequences(structure)[state], 0.0)
        else:
            by_earthquake = deaths[metric.deaths].astype(float)
        if metric.counts_every_event(structure):
            metric_values.append(np.add.reduceat(by_earthquake, year_starts))
        else:
            metric_values.append(by_earthquake[largest])
    ends_in_state = state[largest] == np.arange(len(structure.states))[:, None]
    return np.array([*metric_values, *ends_in_state], dtype=float)
