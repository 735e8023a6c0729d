"""A polynomial chaos expansion for each combination of the choices, fitted by least squares on one shared basis."""

from collections.abc import Callable
from dataclasses import dataclass

import chaospy
import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.studies.inputs import EXTREME, Input
from mcrisk.studies.space import Density, Evaluate, Space, sobol_points

GOOD_ENOUGH = 0.02  # root-mean-square error, over the output's standard deviation
_LARGEST_ERROR = 1e30  # relative; against an output that is 0 at every test point, an error could overflow
_MOST_ORDER = 12
_POINTS_PER_TERM = 3
_FEWEST_NEW_TERMS = 40
_MANY_TERMS = 100  # beyond these, more terms are fitted only while the error is over half of its tolerance
_CHUNK = 1024  # points at a time, which keeps the basis in the processor's cache

Polynomials = Callable[[Floats], Floats]
"""From values of one germ to its orthonormal polynomials, in the shape (degrees, points)."""


@dataclass(frozen=True)
class Demands:
    """What an expansion must achieve and may cost. The arrays have one value for each output.

    An error is relative to the output's standard deviation, or to its floor if that is larger. Terms are added until
    each error is below the share `aim` of its tolerance. The outputs that are `counts` are whole numbers.
    """

    floors: Floats
    tolerances: Floats
    counts: Bools
    aim: float = 0.15
    most_terms: int = 500
    test_points: int = 64
    most_expanded: int = 2500  # combinations of the choices, each of which has its own coefficients
    most_enumerated: int = 50_000  # combinations, where there is no continuous input


@dataclass(frozen=True)
class Expansion:
    """The surrogate of Eq. (7.2). A positive output, such as a risk, is expanded in its logarithm if that fits better.

    A count is rounded, and kept within the `ranges` of the values that it was fitted to.
    """

    shape: tuple[int, ...]
    polynomials: list[Polynomials]
    degrees: Ints  # (terms, germs)
    coefficients: Floats  # (combinations, outputs, terms)
    in_logs: Bools  # (combinations, outputs)
    ranges: dict[int, tuple[float, float]]

    @property
    def order(self) -> int:
        return int(self.degrees.sum(axis=1).max())

    def __call__(self, germs: Floats, positions: Ints) -> Floats:
        strides = np.array([np.prod(self.shape[i + 1 :]) for i in range(len(self.shape))], dtype=int)
        combinations = positions @ strides
        values = np.empty((*combinations.shape, self.in_logs.shape[1]))
        for start in range(0, len(values), _CHUNK):
            rows = slice(start, start + _CHUNK)
            values[rows] = self._sum_terms(_basis(self.polynomials, self.degrees, germs[:, rows]), combinations[rows])
        values = np.where(self.in_logs[combinations], np.exp(np.minimum(values, 50)), values)
        for output, limits in self.ranges.items():
            values[..., output] = np.clip(values[..., output].round(), *limits) + 0.0
        return np.moveaxis(values, -1, 0)

    def _sum_terms(self, basis: Floats, combinations: Ints) -> Floats:
        """Return the polynomials' values in the shape (points, combinations, outputs)."""
        if len(self.coefficients) <= 16 * combinations.shape[1]:  # it is then quicker to compute them all
            table = np.tensordot(basis, self.coefficients, axes=(1, 2))
            return np.take_along_axis(table, combinations[..., None], axis=1)
        return np.stack([np.einsum("pot,pt->po", self.coefficients[column], basis) for column in combinations.T], 1)


def fit_expansion(evaluate: Evaluate, space: Space, demands: Demands, rng: np.random.Generator) -> Expansion:
    """Return the expansion that does best on a separate set of points, among ever larger sets of terms."""
    choosing = Density.wide(space).draw(demands.test_points, rng)
    weights = np.outer(choosing.germ_weights, space.combination_weights)
    expected = space.tabulate(evaluate, choosing.germs)
    # These points reach far into the tails, where a polynomial would otherwise be free to swing.
    uniforms = sobol_points(space.germ_count, _POINTS_PER_TERM * demands.most_terms, rng)
    pool = space.germs_at(ndtri(np.sin(np.pi / 2 * uniforms) ** 2))
    polynomials = [_polynomials(item, germ) for item in space.inputs for germ in item.germs]
    highest = np.array([min((item.distinct or 99) - 1, _MOST_ORDER) for item in space.inputs for _ in item.germs])
    degrees = np.vstack([np.zeros_like(highest), np.eye(len(highest), dtype=int)[highest > 0]])
    outputs = expected[:, :0]
    trials: list[tuple[float, Expansion]] = []
    while True:
        count = min(max(_POINTS_PER_TERM * len(degrees), 32), pool.shape[1])
        if count > outputs.shape[1]:
            outputs = np.hstack([outputs, space.tabulate(evaluate, pool[:, outputs.shape[1] : count])])
        basis = _basis(polynomials, degrees, pool[:, :count])
        coefficients, in_logs = _solve(basis, outputs, _basis(polynomials, degrees, choosing.germs), expected, weights)
        ranges = {int(i): (outputs[i].min(), outputs[i].max()) for i in np.flatnonzero(demands.counts)}
        expansion = Expansion(space.shape, polynomials, degrees, coefficients, in_logs, ranges)
        errors = relative_errors(space.tabulate(expansion, choosing.germs), expected, weights, demands.floors)
        # More terms cannot help an output that is undefined at some points.
        is_defined = np.isfinite(outputs).all(axis=(1, 2)) & np.isfinite(expected).all(axis=(1, 2))
        shortfalls = (errors / demands.tolerances)[is_defined]
        trials.append((float(np.linalg.norm(shortfalls)), expansion))
        if len(trials) > 1 and (shortfalls < (demands.aim if len(degrees) < _MANY_TERMS else 0.5)).all():
            break
        room = min(max(_FEWEST_NEW_TERMS, len(degrees) // 2), demands.most_terms - len(degrees))
        further = _further_terms(expansion, space.combination_weights, highest)[: max(room, 0)]
        if not len(further):
            break
        degrees = np.vstack([degrees, further])
    return min(trials, key=lambda trial: trial[0])[1]


def relative_errors(predicted: Floats, expected: Floats, weights: Floats, floors: Floats) -> Floats:
    """Return for each output the root-mean-square error, over its standard deviation or its floor."""
    shares = weights.ravel() / weights.sum()
    values = expected.reshape(len(expected), -1)
    std = np.sqrt((values - (values @ shares)[:, None]) ** 2 @ shares)
    scale = np.maximum(std, np.maximum(floors, 1e-9 * np.abs(values).max(axis=1) + 1e-300))
    misfit = np.sqrt((predicted.reshape(values.shape) - values) ** 2 @ shares)
    errors = np.minimum(misfit, _LARGEST_ERROR * scale) / scale
    return np.asarray(np.nan_to_num(errors, nan=np.inf, posinf=np.inf))


def _solve(
    basis: Floats, outputs: Floats, test_basis: Floats, expected: Floats, weights: Floats
) -> tuple[Floats, Bools]:
    """Return the coefficients, and whether they are those of the logarithm, which the test points decide."""
    inverse = np.linalg.pinv(basis, 1e-10)
    is_positive = (outputs > 0).all(axis=1)
    plain = inverse @ np.nan_to_num(outputs)
    logged = inverse @ np.log(np.where(outputs > 0, outputs, 1))
    plain_misfit = (weights * (test_basis @ plain - expected) ** 2).sum(axis=1)
    logged_misfit = (weights * (np.exp(np.minimum(test_basis @ logged, 50)) - expected) ** 2).sum(axis=1)
    # The logarithm keeps the output positive and its low fractiles accurate, so it wins unless it is clearly worse.
    in_logs = is_positive & (logged_misfit < 4 * plain_misfit)
    coefficients = np.where(in_logs[:, None], logged, plain)
    return np.ascontiguousarray(coefficients.transpose(2, 0, 1)), in_logs.T


def _further_terms(expansion: Expansion, combination_weights: Floats, highest: Ints) -> Ints:
    """Return the terms that are one degree above a present one, the most promising first."""
    degrees = expansion.degrees
    squares = expansion.coefficients**2 * degrees.any(axis=1)
    noise = 1e-18 * expansion.coefficients[..., :1] ** 2 + 1e-300
    variance_shares = squares / (squares.sum(axis=-1, keepdims=True) + noise)
    term_sizes = np.sqrt(np.tensordot(combination_weights, variance_shares, axes=1).max(axis=0))
    germ_sizes = np.sqrt(term_sizes**2 @ (degrees > 0))
    present = set(map(tuple, degrees.tolist()))
    promise: dict[tuple[int, ...], float] = {}
    for term, size in zip(degrees.tolist(), term_sizes, strict=True):
        for germ in np.flatnonzero((np.array(term) < highest) & (sum(term) < _MOST_ORDER)):
            raised = (*term[:germ], term[germ] + 1, *term[germ + 1 :])
            if raised not in present:
                # A germ that a term already has is likelier to need another degree than a new germ is to join.
                likelihood = 1.0 if term[germ] else germ_sizes[germ]
                promise[raised] = max(promise.get(raised, 0.0), size * likelihood)
    return np.array(sorted(promise, key=lambda term: -promise[term]), dtype=int)


def _polynomials(item: Input, germ: chaospy.Distribution) -> Polynomials:
    """Return the orthonormal polynomials of one germ, or of the value of a discrete input, by Stieltjes' recurrence."""

    def variable(germs: Floats) -> Floats:
        return item.value(germs[None]) if item.distinct else germs

    scores = np.linspace(-EXTREME, EXTREME, 601)
    nodes = variable(germ.inv(ndtr(scores)))
    weights = np.exp(-(scores**2) / 2)
    weights /= weights.sum()
    steps = []
    previous, current, norm = np.zeros_like(nodes), np.ones_like(nodes), 0.0
    for _ in range(min((item.distinct or 99) - 1, _MOST_ORDER)):
        centre = weights @ (nodes * current**2)
        following = (nodes - centre) * current - norm * previous
        norm = float(np.sqrt(weights @ following**2)) or 1.0
        previous, current = current, following / norm
        steps.append((centre, norm))

    def evaluate(germs: Floats) -> Floats:
        x = variable(germs)
        rows, last_norm = [np.zeros_like(x), np.ones_like(x)], 0.0
        for centre, norm in steps:
            rows.append(((x - centre) * rows[-1] - last_norm * rows[-2]) / norm)
            last_norm = norm
        return np.array(rows[1:])

    return evaluate


def _basis(polynomials: list[Polynomials], degrees: Ints, germs: Floats) -> Floats:
    """Return the value of each term, in the shape (points, terms)."""
    basis = np.ones((len(degrees), germs.shape[1]))
    for univariate, column, row in zip(polynomials, degrees.T, germs, strict=True):
        terms = np.flatnonzero(column)
        basis[terms] *= univariate(row)[column[terms]]
    return np.ascontiguousarray(basis.T)
