"""Weighted samples of a function's outputs: by enumeration, on an expansion where that is good, or else directly."""

from dataclasses import dataclass, replace

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.studies.chaos import Demands, Expansion, fit_expansion, relative_errors
from mcrisk.studies.estimates import Misfit, OutputSample
from mcrisk.studies.inputs import EXTREME
from mcrisk.studies.space import Density, Evaluate, Points, Space, sobol_points

REPLICATES = 16
_ON_EXPANSION = 2048  # points in a replicate
_ROWS = 4096  # of the table of samples
_SAME_VALUE = 1e-3  # relative
_FAR_TAIL = 5.0  # standard deviations


@dataclass(frozen=True)
class Propagation:
    """The sample of each output, and equally likely `rows` with their outputs in the shape (outputs, rows).

    `method` is "enumeration", "expansion" or "sampling". It is the last if any output had to be sampled directly.
    `errors` are the relative errors of the expansion.
    """

    method: str
    order: int | None
    errors: Floats
    samples: list[OutputSample]
    rows: Points
    row_outputs: Floats


def propagate(evaluate: Evaluate, space: Space, demands: Demands, rng: np.random.Generator, count: int) -> Propagation:
    """Propagate the inputs. `count`, a power of two, is the base size if the function has to be sampled."""
    if not space.germ_count and space.combination_count <= demands.most_enumerated:
        return _enumerate(evaluate, space, rng)
    errors = np.full(len(demands.floors), np.inf)
    expanded: dict[int, OutputSample] = {}
    if space.combination_count <= demands.most_expanded:
        expansion = fit_expansion(evaluate, space, demands, rng)
        density = _find_density(expansion, space, demands, rng, 4 * _ON_EXPANSION, rounds=3)
        errors, misfits = _test_expansion(evaluate, expansion, density, demands, rng)
        good_outputs = np.flatnonzero(errors <= demands.tolerances).tolist()
        if good_outputs:
            samples = _sample(expansion, density, _ON_EXPANSION // (1 if len(space.groups) < 6 else 2), rng)
            expanded = {output: replace(samples[output], misfit=misfits[output]) for output in good_outputs}
        if len(expanded) == len(errors):
            rows = Density.true(space).draw(_ROWS, rng)
            return Propagation(
                "expansion", expansion.order, errors, [*expanded.values()], rows, rows.outputs(expansion)
            )
    if expanded.keys() >= set(np.flatnonzero(demands.floors == 0).tolist()):
        # Only outputs that are not skewed are left, and they need neither importance sampling nor as many points.
        density = Density.true(space)
        samples = _sample(evaluate, density, max(count // (4 * REPLICATES), 4), rng)
    else:
        density = _find_density(evaluate, space, demands, rng, max(count // 8, 32), rounds=2)
        samples = _sample(evaluate, density, count // REPLICATES, rng)
    samples = [expanded.get(output, sample) for output, sample in enumerate(samples)]
    rows = Density.true(space).draw(min(count, _ROWS), rng)
    return Propagation("sampling", None, errors, samples, rows, rows.outputs(evaluate))


def _enumerate(evaluate: Evaluate, space: Space, rng: np.random.Generator) -> Propagation:
    """Return the exact distribution and partial variances of outputs that depend on the choices alone."""
    table = space.tabulate(evaluate, np.empty((0, 1)))[:, 0]
    weights = space.combination_weights
    samples = []
    for values in table:
        deviations = (values - weights @ values).reshape(space.shape)
        first, total = [], []
        for (axis,) in space.groups:
            own = space.choices[axis]
            others = weights.reshape(space.shape).sum(axis=axis).ravel()
            by_value = np.moveaxis(deviations, axis, 0).reshape(len(own), -1)
            first.append(own @ (by_value @ others) ** 2)
            total.append(own @ (by_value - own @ by_value) ** 2 @ others)
        samples.append(OutputSample(values[None], len(weights) * weights[None], np.array([first]), np.array([total])))
    rows = Density.true(space).draw(_ROWS, rng)
    row_outputs = table[:, np.ravel_multi_index(tuple(rows.positions.T), space.shape)]
    return Propagation("enumeration", None, np.zeros(len(table)), samples, rows, row_outputs)


def _find_density(
    function: Evaluate, space: Space, demands: Demands, rng: np.random.Generator, count: int, rounds: int
) -> Density:
    """Return a density that covers the points that carry the variance. An output with a floor is not skewed."""
    density = Density.wide(space)
    for round_number in range(rounds):
        points = density.draw(count, rng)
        outputs = points.outputs(function)[demands.floors == 0]
        if round_number == 0 and _is_constant(outputs).all():
            points = Density.far(space).draw(count, rng)
            outputs = points.outputs(function)[demands.floors == 0]
        density = density.adapt(points, outputs)
    return density


def _is_constant(outputs: Floats) -> Bools:
    """Return whether only rounding makes the outputs differ between the points, which are along the second axis."""
    return np.asarray(np.ptp(outputs, axis=1) <= 1e-9 * np.abs(outputs).max(axis=1))


def _fails_at_extremes(evaluate: Evaluate, expansion: Expansion, space: Space) -> Bools:
    """Return for each output whether the expansion misses it at either end of any germ."""
    germs = space.germs_at(EXTREME * np.hstack([np.eye(space.germ_count), -np.eye(space.germ_count)]))
    is_close = np.isclose(space.tabulate(expansion, germs), space.tabulate(evaluate, germs), _SAME_VALUE, atol=0)
    return np.asarray(~is_close.all(axis=(1, 2)))


def _test_expansion(
    evaluate: Evaluate, expansion: Expansion, density: Density, demands: Demands, rng: np.random.Generator
) -> tuple[Floats, list[Misfit]]:
    """Return each output's relative error and its misfit, on new points that cover where the variance lies."""
    space = density.space
    testing = density.draw(demands.test_points, rng)
    weights = np.outer(testing.germ_weights, space.combination_weights)
    predicted = space.tabulate(expansion, testing.germs)
    expected = space.tabulate(evaluate, testing.germs)
    tail_errors = _find_tail_errors(evaluate, expansion, density, demands, rng)
    errors = np.hypot(relative_errors(predicted, expected, weights, demands.floors), tail_errors)
    is_constant = _is_constant(predicted).all(axis=1) & (demands.floors == 0)
    if space.germ_count and is_constant.any():
        errors[is_constant & _fails_at_extremes(evaluate, expansion, space)] = np.inf
    misfits = [
        Misfit(values, residuals, weights / weights.sum(), float(error), float(floor))
        for values, residuals, error, floor in zip(predicted, expected - predicted, errors, demands.floors, strict=True)
    ]
    return errors, misfits


def _find_tail_errors(
    evaluate: Evaluate, expansion: Expansion, density: Density, demands: Demands, rng: np.random.Generator
) -> Floats:
    """Return what the most extreme of many predictions add to the error. A few test points would never meet them."""
    points = density.draw(8 * _ON_EXPANSION, rng)
    predicted = points.outputs(expansion)
    deviations = predicted - np.average(predicted, axis=1, weights=points.weights)[:, None]
    by_value = np.argsort(predicted, axis=1)[:, [0, 1, -3, -2, -1]]
    by_variance = np.argsort(points.weights * deviations**2, axis=1)[:, -2:]
    extreme = np.union1d(by_value, by_variance)
    corrected = predicted.copy()
    corrected[:, extreme] = evaluate(points.germs[:, extreme], points.positions[extreme, None])[..., 0]
    return relative_errors(predicted, corrected, points.weights, demands.floors)


def _sample(function: Evaluate, density: Density, count: int, rng: np.random.Generator) -> list[OutputSample]:
    """Return each output in independent replicates, with the partial variances of Eqs. (7.6) and (7.7)."""
    space = density.space
    dimensions = space.germ_count + len(space.choices)
    uniforms = np.hstack([sobol_points(2 * dimensions, count, rng) for _ in range(REPLICATES)])
    a = density.transform(uniforms[0::2])
    b = density.transform(uniforms[1::2])
    on_a, on_mixed = _evaluate_mixed(function, space, a, b)
    on_b = b.outputs(function)
    group_ratios = np.array([b.ratios[group].prod(axis=0) for group in space.groups])
    is_far = [np.asarray((np.abs(points.scores) > _FAR_TAIL).any(axis=0), dtype=float) for points in (a, b)]

    def by_replicate(*arrays: Floats) -> Floats:
        return np.concatenate([array.reshape(*array.shape[:-1], REPLICATES, count) for array in arrays], axis=-1)

    weights = by_replicate(a.weights, b.weights)
    samples = []
    for at_a, at_b, at_mixed in zip(on_a, on_b, on_mixed, strict=True):
        values = by_replicate(at_a, at_b)
        changes = at_mixed - at_a
        first = by_replicate(a.weights * b.weights * (at_b - np.average(values, weights=weights)) * changes)
        total = by_replicate(a.weights * group_ratios * changes**2 / 2)
        samples.append(
            OutputSample(values, weights, first.mean(axis=-1).T, total.mean(axis=-1).T, by_replicate(*is_far))
        )
    return samples


def _evaluate_mixed(function: Evaluate, space: Space, a: Points, b: Points) -> tuple[Floats, Floats]:
    """Return the outputs at A, and at A with each group taken from B in the shape (outputs, groups, points)."""
    # The points that differ from A only in a choice share its germs, so they are evaluated together with it.
    positions: list[Ints] = [a.positions]
    for column in range(len(space.choices)):
        positions.append(np.where(np.arange(len(space.choices)) == column, b.positions, a.positions))
    on_choices = function(a.germs, np.stack(positions, axis=1))
    on_mixed = []
    for group in space.groups:
        if group[0] >= space.germ_count:
            on_mixed.append(on_choices[..., 1 + group[0] - space.germ_count])
        else:
            germs = a.germs.copy()
            germs[group] = b.germs[group]
            on_mixed.append(a._replace(germs=germs).outputs(function))
    return on_choices[..., 0], np.stack(on_mixed, axis=1)
