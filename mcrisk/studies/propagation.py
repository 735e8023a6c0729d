"""The spread of a function's outputs, and Sobol' indices: on an expansion where that is good, else by sampling."""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.studies.chaos import GOOD_ENOUGH, Evaluate, design, fit_expansion
from mcrisk.studies.inputs import Input

REPLICATES = 8
_ON_EXPANSION = 4096  # points in a replicate


@dataclass(frozen=True)
class Propagation:
    """`order` is None where the function itself was sampled. The arrays have a first axis of independent replicates."""

    order: int | None
    errors: Floats  # of the expansion, for each output
    values: Floats  # (replicates, outputs, points)
    first: Floats  # (replicates, outputs, inputs)
    total: Floats


def propagate(
    evaluate: Evaluate,
    inputs: list[Input],
    floors: Floats,
    rng: np.random.Generator,
    samples: int,
    order: int | None = None,
) -> Propagation:
    """`samples`, a power of two, is the base size if the function has to be sampled."""
    from scipy.stats import sobol_indices

    expansion, errors = fit_expansion(evaluate, inputs, floors, rng, order)
    good = expansion is not None and errors.max() <= GOOD_ENOUGH
    function, points = (expansion, _ON_EXPANSION) if expansion and good else (evaluate, samples // REPLICATES)
    owner = np.repeat(np.arange(len(inputs)), [len(item.germs) for item in inputs])
    values, first, total = [], [], []
    for _ in range(REPLICATES):
        a, b = design(inputs, points, rng, copies=2)
        # Saltelli's scheme, with all the germs of one input changed together.
        mixed = [np.where((owner == i)[:, None], b, a) for i in range(len(inputs))]
        outputs = np.array(np.split(function(np.hstack([a, b, *mixed])), len(inputs) + 2, axis=1))
        values.append(np.hstack([outputs[0], outputs[1]]))
        known = np.nan_to_num(outputs)
        found = sobol_indices(func={"f_A": known[0], "f_B": known[1], "f_AB": known[2:]}, n=points)
        first.append(np.reshape(found.first_order, (-1, len(inputs))))
        total.append(np.reshape(found.total_order, (-1, len(inputs))))
    return Propagation(
        expansion.order if expansion and good else None, errors, np.array(values), np.array(first), np.array(total)
    )
