"""The spread of a function's outputs, and Sobol' indices: on an expansion where that is good, else by sampling."""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.studies.chaos import GOOD_ENOUGH, Evaluate, design, errors_of, fit_expansion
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
    expansion, errors = fit_expansion(evaluate, inputs, floors, rng, order)
    if expansion is not None and errors.max() <= GOOD_ENOUGH:
        errors = np.hypot(errors, _tail_errors(evaluate, expansion, inputs, floors, rng))
    good = expansion is not None and errors.max() <= GOOD_ENOUGH
    function, points = (expansion, _ON_EXPANSION) if expansion and good else (evaluate, samples // REPLICATES)
    owner = np.repeat(np.arange(len(inputs)), [len(item.germs) for item in inputs])
    values, first, total = [], [], []
    for _ in range(REPLICATES):
        a, b = design(inputs, points, rng, copies=2)
        # The estimators of Saltelli (first-order) and Jansen (total), with the germs of one input changed together.
        mixed = [np.where((owner == i)[:, None], b, a) for i in range(len(inputs))]
        outputs = np.array(np.split(function(np.hstack([a, b, *mixed])), len(inputs) + 2, axis=1))
        values.append(np.hstack([outputs[0], outputs[1]]))
        on_a, on_b, on_mixed = outputs[0], outputs[1], outputs[2:]
        variance = np.maximum(values[-1].var(axis=1), 1e-300)
        first.append((((on_b - values[-1].mean(axis=1, keepdims=True)) * (on_mixed - on_a)).mean(axis=-1) / variance).T)
        total.append((((on_mixed - on_a) ** 2).mean(axis=-1) / (2 * variance)).T)
    return Propagation(
        expansion.order if expansion and good else None, errors, np.array(values), np.array(first), np.array(total)
    )


def _tail_errors(
    evaluate: Evaluate, expansion: Evaluate, inputs: list[Input], floors: Floats, rng: np.random.Generator
) -> Floats:
    """What the most extreme of many predictions add to the error. A few test points would never meet them."""
    germs = design(inputs, 4 * _ON_EXPANSION, rng)[0]
    predicted = expansion(germs)
    extreme = np.unique(np.argsort(predicted, axis=1)[:, [0, 1, -4, -3, -2, -1]])
    corrected = predicted.copy()
    corrected[:, extreme] = evaluate(germs[:, extreme])
    return errors_of(predicted, corrected, floors)
