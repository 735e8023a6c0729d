"""A polynomial chaos expansion, fitted by least squares and tested on points that it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import chaospy
import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.studies.inputs import Input, germ_values

GOOD_ENOUGH = 0.02  # root-mean-square error, over the output's standard deviation
_AIM = 0.003
_MOST_TERMS = 500
_MOST_ORDER = 12
_TEST_POINTS = 64

Evaluate = Callable[[Floats], Floats]
"""From germs (a row for each, a column for each point) to outputs (likewise)."""


def design(
    inputs: list[Input], points: int, rng: np.random.Generator, copies: int = 1, *, wide: bool = False
) -> Floats:
    """Germs on Sobol' points under a random shift: `copies` independent sets, as one array.

    A `wide` design reaches further into the tails, where a polynomial would otherwise be free to swing.
    """
    size = copies * sum(len(item.germs) for item in inputs)
    uniforms = (chaospy.create_sobol_samples(points, size, seed=0).reshape(size, points) + rng.random((size, 1))) % 1
    uniforms = np.sin(np.pi / 2 * uniforms) ** 2 if wide else uniforms
    return np.array([germ_values(inputs, part) for part in np.split(uniforms, copies)])


@dataclass(frozen=True)
class Expansion:
    """An output that is always positive, as a risk is, is expanded in its logarithm if that fits better."""

    order: int
    polynomials: list[Callable[[Floats], Floats]]
    degrees: Ints  # (terms, germs)
    coefficients: Floats
    in_logs: Bools

    def __call__(self, germs: Floats) -> Floats:
        parts = np.array_split(germs, germs.shape[1] // 4096 + 1, axis=1)
        values = np.hstack([self.coefficients.T @ _basis(self.polynomials, self.degrees, part) for part in parts])
        values[self.in_logs] = np.exp(np.minimum(values[self.in_logs], 50))
        return values


def fit_expansion(
    evaluate: Evaluate, inputs: list[Input], floors: Floats, rng: np.random.Generator, order: int | None = None
) -> tuple[Expansion | None, Floats]:
    """The expansion, and each output's error. One set of points chooses the order; the error comes from another."""
    choosing, testing = (design(inputs, _TEST_POINTS, rng)[0] for _ in range(2))
    expected = evaluate(choosing)
    pool, outputs = design(inputs, 3 * _MOST_TERMS, rng, wide=True)[0], np.empty((len(expected), 0))
    best, least = None, np.inf
    for trial in [order] if order else range(2, _MOST_ORDER + 1):
        degrees = _degrees(inputs, trial)
        if len(degrees) > _MOST_TERMS:
            break
        count = max(3 * len(degrees), 32)
        outputs = np.hstack([outputs, evaluate(pool[:, outputs.shape[1] : count])])
        if not np.isfinite(outputs).all():
            break
        polynomials = [_polynomials(item, germ, trial) for item in inputs for germ in item.germs]
        basis, positive = _basis(polynomials, degrees, pool[:, :count]).T, outputs.min(axis=1) > 0
        if not np.isfinite(basis).all():
            break
        logs = np.where(positive[:, None], np.log(np.where(outputs > 0, outputs, 1)), outputs)
        plain, logged = (
            Expansion(trial, polynomials, degrees, np.linalg.lstsq(basis, fitted.T, rcond=1e-10)[0], in_logs)
            for fitted, in_logs in [(outputs, np.zeros_like(positive)), (logs, positive)]
        )
        in_logs = errors_of(logged(choosing), expected, floors) < errors_of(plain(choosing), expected, floors)
        coefficients = np.where(in_logs, logged.coefficients, plain.coefficients)
        expansion = Expansion(trial, polynomials, degrees, coefficients, in_logs & positive)
        if (error := errors_of(expansion(choosing), expected, floors).max()) < least:
            best, least = expansion, error
        if least < _AIM:
            break
    return best, np.full(len(expected), np.inf) if best is None else errors_of(best(testing), evaluate(testing), floors)


def errors_of(predicted: Floats, expected: Floats, floors: Floats) -> Floats:
    """For each output: the root-mean-square error, over its standard deviation or its floor."""
    scale = np.maximum(expected.std(axis=1), np.maximum(floors, 1e-9 * np.abs(expected).max(axis=1) + 1e-300))
    return np.asarray(np.nan_to_num(np.sqrt(((predicted - expected) ** 2).mean(axis=1)) / scale, nan=np.inf))


def _degrees(inputs: list[Input], order: int) -> Ints:
    """All terms up to a total degree, but no more than one past the limit on their number."""
    most = np.array([(item.distinct or order + 1) - 1 for item in inputs for _ in item.germs])
    rows = []
    for chosen in combinations_with_replacement(range(len(most) + 1), order):
        row = np.bincount(chosen, minlength=len(most) + 1)[:-1]
        rows += [row] if (row <= most).all() else []
        if len(rows) > _MOST_TERMS:
            break
    return np.array(rows)


def _polynomials(item: Input, germ: chaospy.Distribution, order: int) -> Callable[[Floats], Floats]:
    """Orthonormal polynomials of one germ. Multiplying their values is far quicker than expanding their products."""
    if item.distinct:
        ends = item.value(np.array([[-1.0, 1.0]]))
        uniform = chaospy.generate_expansion(order, germ, normed=True)
        return lambda x: uniform(2 * (item.value(x[None]) - ends[0]) / np.ptp(ends) - 1)
    polynomials: Callable[[Floats], Floats] = chaospy.generate_expansion(order, germ, normed=True)
    return polynomials


def _basis(polynomials: list[Callable[[Floats], Floats]], degrees: Ints, germs: Floats) -> Floats:
    basis = np.ones((len(degrees), germs.shape[1]))
    for univariate, column, row in zip(polynomials, degrees.T, germs, strict=True):
        basis *= univariate(row)[column]
    return basis
