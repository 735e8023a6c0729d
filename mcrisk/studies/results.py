"""The results of a study."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrisk.building.risk_metrics import AddedMetrics
from mcrisk.core.result import Result, Tables
from mcrisk.scenario.scenario import Scenario

Column = NDArray[np.float64] | NDArray[np.str_]
"""The value of an input or an output in each sample. A set of the logic tree has the labels of its branches."""


@dataclass(frozen=True)
class Spread:
    """This is the distribution of one output over the uncertain inputs, in the unit of that output.

    `sobol_first` and `sobol_total` hold the Sobol' indices by input, which are None for an output that does not vary.
    `p_above_target` is for the individual risk alone. `std_errors` holds the standard errors of `mean`, `std` and
    `p_above_target`, and under "sobol" the largest among the indices. `quantile_errors`, `sobol_first_errors` and
    `sobol_total_errors` hold the standard error of each fractile and index. All of them include the error of the
    polynomial expansion. `expansion_error` is its root-mean-square error, relative to the spread. If a risk is 0 in
    every sample, its `mean` and `std` are only lower bounds, and their errors are None.
    """

    mean: float
    std: float
    quantiles: dict[str, float]
    p_above_target: float | None
    sobol_first: dict[str, float | None]
    sobol_total: dict[str, float | None]
    std_errors: dict[str, float | None]
    expansion_error: float
    quantile_errors: dict[str, float] = field(default_factory=dict)
    sobol_first_errors: dict[str, float | None] = field(default_factory=dict)
    sobol_total_errors: dict[str, float | None] = field(default_factory=dict)


class Swing(NamedTuple):
    """One bar of a tornado diagram: an output with one input at its 5% and at its 95% fractile.

    The other inputs are at their medians, and the logic tree is averaged. For a set of the tree, the two ends are the
    branches with the lowest and the highest output.
    """

    name: str
    low_label: str
    high_label: str
    at_low: float
    at_high: float


@dataclass(frozen=True, kw_only=True)
class StudyResult(Result):
    """The base of both kinds of study, which have a `Spread` for each output."""

    scenario: Scenario
    seed: int
    inner: str
    method: str
    order: int | None
    evaluations: int
    target: float
    _outputs: dict[str, str] = field(repr=False)  # the label of each output, by the name of its attribute
    _input_names: list[str] = field(repr=False)  # the first columns of the samples
    _samples: dict[str, Column] = field(repr=False)  # the inputs and then the outputs, in equally likely rows
    _swings: dict[str, list[Swing]] = field(repr=False)  # by output
    _central: dict[str, float] = field(repr=False)  # each output at the inputs' medians, with the tree averaged

    def _tables(self) -> Tables:
        spreads: dict[str, Spread] = {name: getattr(self, name) for name in self._outputs}
        return {
            "spread": [
                {"output": name, "mean": spread.mean, "std": spread.std, "p_above_target": spread.p_above_target}
                | {f"quantile_{share}": value for share, value in spread.quantiles.items()}
                | {f"{key}_std_error": spread.std_errors[key] for key in ("mean", "std", "p_above_target")}
                | {f"quantile_{share}_std_error": error for share, error in spread.quantile_errors.items()}
                for name, spread in spreads.items()
            ],
            "sobol": [
                {"output": name, "input": key, "first": spread.sobol_first[key], "total": spread.sobol_total[key]}
                | {"first_std_error": spread.sobol_first_errors[key], "total_std_error": spread.sobol_total_errors[key]}
                for name, spread in spreads.items()
                for key in spread.sobol_first
            ],
            "samples": self._samples,
        }


@dataclass(frozen=True, kw_only=True)
class Study(AddedMetrics, StudyResult):
    """This result holds the spread of the risk that the uncertain inputs cause, and its sensitivity to each of them.

    There is a `Spread` for each risk metric, such as the annual `individual_risk` and `collapse_probability`, and for
    the FORM sensitivity factors `alpha_r` and `alpha_s`. `target` is the limit on the annual individual risk. `method`
    is "expansion" (polynomial chaos of this `order`), "sampling", or "enumeration" where all inputs are discrete. The
    risk was computed `evaluations` times, each time for all the paths of the logic tree, by the method `inner`.
    """

    individual_risk: Spread
    collapse_probability: Spread
    alpha_r: Spread
    alpha_s: Spread


@dataclass(frozen=True, kw_only=True)
class StockStudy(StudyResult):
    """This result holds the spread of a stock's risk that the uncertain inputs cause, and its sensitivity to them.

    There is a `Spread` for the `expected_deaths` in a year, and for the number of `buildings_above_target`. `target` is
    the limit on the annual individual risk in a building. `method` is "expansion" (polynomial chaos of this `order`),
    "sampling" or "enumeration". The stock was integrated `evaluations` times.
    """

    expected_deaths: Spread
    buildings_above_target: Spread
