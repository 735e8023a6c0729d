"""The outputs of a study at given inputs, for one building or for a stock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import NamedTuple

import numpy as np

from mcrisk.assessment.case import build_case, compute_design_action
from mcrisk.assessment.fractiles import AVERAGED
from mcrisk.assessment.risk_tree import RiskTree
from mcrisk.assessment.sampling import SamplingPlan, sample_case
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import ADDED_METRICS, row_of
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.run_context import RunContext
from mcrisk.scenario.scenario import Scenario, vary
from mcrisk.studies.keys import naming_changes
from mcrisk.studies.path_form import compute_alphas, compute_path_alphas
from mcrisk.studies.variables import Variables

STUDIED_METRICS = (INDIVIDUAL_RISK, COLLAPSE_PROBABILITY, *ADDED_METRICS)
_WORTH_PROCESSES = 10.0  # seconds, of the work so far and the work at hand
_POINTS_PER_TASK = 16


class Point(NamedTuple):
    """New values of some keys, and the paths on which the outputs are wanted, in the shape (paths, sets)."""

    changes: dict[str, float]
    paths: Ints


@dataclass(frozen=True)
class BuildingOutputs:
    """The risk metrics and the α-values of one building. With a `plan`, the metrics are simulated."""

    scenario: Scenario
    plan: SamplingPlan | None

    def __call__(self, point: Point) -> Floats:
        case = build_case(vary(self.scenario, point.changes), designed_on=compute_design_action(self.scenario))
        if point.paths.shape[1]:
            tree = RiskTree(case)
            on_paths = tree.integrate_paths(point.paths)[:, [row_of(metric) for metric in STUDIED_METRICS]]
            return np.hstack([on_paths, compute_path_alphas(tree, point.paths)])
        metrics = case.integrate() if self.plan is None else sample_case(case, self.plan).metrics
        values = [float(getattr(metrics, metric.name)) for metric in STUDIED_METRICS]
        alphas = compute_alphas(case.hazard_curve, case.structure.collapse)
        return np.tile([*values, *alphas], (len(point.paths), 1))


@dataclass(frozen=True)
class StockOutputs:
    """The outputs of a stock. A path is the scenario in which the named sets have all their weight on one branch."""

    scenario: Scenario
    set_names: Sequence[str]

    def __call__(self, point: Point) -> Floats:
        from mcrisk.studies.stock_outputs import integrate_stock_outputs

        rows = []
        for path in point.paths.tolist():
            branches = dict(zip(self.set_names, path, strict=True))
            weights = {
                f"logic_tree.{each.name}.weights": np.eye(len(each.weights))[branches[each.name]].tolist()
                for each in self.scenario.logic_tree or ()
                if branches.get(each.name, AVERAGED) != AVERAGED
            }
            rows.append(integrate_stock_outputs(vary(self.scenario, {**point.changes, **weights}), self.scenario))
        return np.array(rows)


@dataclass(frozen=True)
class _Task:
    outputs: Callable[[Point], Floats]

    def __call__(self, points: list[Point]) -> list[Floats]:
        return [self._evaluate(point) for point in points]

    def _evaluate(self, point: Point) -> Floats:
        with naming_changes(point.changes):
            return self.outputs(point)


@dataclass
class StudyModel:
    """The function that a study propagates. With `path_by_path`, each path of the tree costs an evaluation."""

    outputs: Callable[[Point], Floats]
    variables: Variables
    context: RunContext
    path_by_path: bool = False
    evaluations: int = 0
    seconds: float = 0.0

    def __call__(self, germs: Floats, positions: Ints) -> Floats:
        point_count, combination_count, choice_count = positions.shape
        flat_positions = positions.reshape(point_count * combination_count, choice_count)
        germ_columns = np.repeat(np.arange(point_count), combination_count)
        # The rows that differ only in their paths make one point.
        separate = choice_count if self.path_by_path else len(self.variables.enumerated)
        labels = np.column_stack([germ_columns * bool(len(germs)), flat_positions[:, :separate]])
        order = np.lexsort(labels.T[::-1])
        starts = np.flatnonzero(np.diff(labels[order], axis=0, prepend=-2).any(axis=1))
        first_rows = order[starts]
        changes = self.variables.changes_at(germs[:, germ_columns[first_rows]], flat_positions[first_rows])
        paths = np.split(self._find_paths(flat_positions[order]), starts[1:])
        wanted = [rows[:1] for rows in paths] if self.path_by_path else paths
        results = self._evaluate([Point(*pair) for pair in zip(changes, wanted, strict=True)])
        values = np.empty((len(order), results[0].shape[1]))
        values[order] = np.vstack(
            [np.broadcast_to(result, (len(rows), result.shape[1])) for result, rows in zip(results, paths, strict=True)]
        )
        return values.T.reshape(-1, point_count, combination_count)

    def _find_paths(self, positions: Ints) -> Ints:
        """Return the positions in the tree's sets. The choices of the space leave out branches without weight."""
        paths = positions[:, len(self.variables.enumerated) :].copy()
        for column, branches in zip(paths.T, self.variables.branches, strict=True):
            column[:] = np.where(column == AVERAGED, AVERAGED, branches[column])
        return paths

    def _evaluate(self, points: list[Point]) -> list[Floats]:
        """Starting processes takes seconds, so they are used only once the work so far shows that they will pay."""
        size = 2 if self.path_by_path else _POINTS_PER_TASK
        tasks = [points[start : start + size] for start in range(0, len(points), size)]
        expected_seconds = self.seconds * (1 + len(points) / max(self.evaluations, 1))
        is_worth_sharing = self.context.workers.scheduler or expected_seconds > _WORTH_PROCESSES
        context = self.context.in_processes() if is_worth_sharing else self.context.serial()
        results: list[Floats] = []
        started = perf_counter()
        for part in context.map(_Task(self.outputs), tasks):
            results += part
            context.report(len(results) / len(points))
        self.evaluations += len(points)
        self.seconds += perf_counter() - started
        return results
