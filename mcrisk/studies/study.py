"""How much the risk depends on inputs that are not known."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product
from time import perf_counter

import numpy as np

from mcrisk.analytic.form.two_variables import solve_form
from mcrisk.assessment.case import build_case, compute_design_action
from mcrisk.assessment.notices.hazard import check_case
from mcrisk.assessment.sampling import SamplingPlan, sample_case
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import ADDED_METRICS
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, listing, unknown
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.hazard.hazard_model import branch_sets_of
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, find_timeline, timeless_model, unused_sections, vary
from mcrisk.simulation.streams import DEFAULT_SEED, Streams
from mcrisk.studies.chaos import GOOD_ENOUGH, design
from mcrisk.studies.inputs import EXTREME, Input, dirichlet, germ_values, input_of, input_values
from mcrisk.studies.propagation import REPLICATES, Propagation, propagate
from mcrisk.studies.results import Column, Spread, Swing
from mcrisk.studies.results import Study as Study

_METRICS = (INDIVIDUAL_RISK, COLLAPSE_PROBABILITY, *ADDED_METRICS)
OUTPUTS = {metric.name: metric.label for metric in _METRICS} | {"alpha_r": "α_R", "alpha_s": "α_S"}
QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
SHARES_KEY = "building.states"
MAX_INPUTS = 30
_FEWEST_DRAWS = 10  # of each value of a discrete input
_FLOORS = np.array([*np.zeros(len(_METRICS)), 0.01, 0.01])  # a spread in α below this needs no close fit
_WORTH_PROCESSES = 3.0  # seconds

# FORM is slow on a formula, and many inputs, such as the consequences, leave its hazard and fragility as they are.
_cached_first_order = lru_cache(maxsize=4)(solve_form)


def study(
    scenario: Scenario,
    *,
    inner: str = "integration",
    samples: int = 2048,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> Study:
    """Propagate the scenario's `uncertain` inputs. A building is designed on the hazard as written, and then held.

    `inner` is "integration", or "simulation" to `precision` with the same random numbers at every point.
    `samples` is the base size of the sampling that takes over where the expansion is poor.
    """
    if inner not in ("integration", "simulation"):
        raise InputError(unknown("choice", inner, ["integration", "simulation"]), "inner")
    if not 128 <= samples <= 2**20 or samples & (samples - 1):
        raise InputError(f"must be a power of two from 128 to {2**20}, got {samples}", "samples")
    if not 0 < len(scenario.uncertain or ()) <= MAX_INPUTS:
        raise InputError(
            f'needs from 1 to {MAX_INPUTS} inputs, such as "building.dispersion" = {{ distribution = ... }}',
            "uncertain",
        )
    keys, plan = list(scenario.uncertain or ()), SamplingPlan.from_options(None, precision, None, seed)
    notices: list[Notice] = [
        *check_case(build_case(scenario)),
        *unused_sections(scenario, *ONE_BUILDING, "uncertain", "study"),
    ]
    notices += _notices_on_scope(scenario)
    inputs = [_input(scenario, key) for key in keys]
    _refuse_impossible(scenario, keys, inputs)
    notices += _cautions_at_ends(scenario, keys, inputs, notices)
    model = _Model(_Point(scenario, plan if inner == "simulation" else None), keys, inputs, context)
    found = propagate(model, inputs, _FLOORS, Streams(seed, stream_number=2).generator(0), samples)
    if found.order is None:
        text = f"No expansion came within {GOOD_ENOUGH:.0%} of the spread, so the model itself was sampled."
        notices.append(Notice(text, NoticeKind.ACCURACY, "samples"))
    notices += _rare_value_cautions(scenario, found.values.shape[0] * found.values.shape[2])
    if np.isnan(found.values).any():
        text = "FORM has no design point for some inputs, so the α-values have no statistics."
        notices.append(Notice(text, NoticeKind.FINDING))
    germs = design(inputs, 256, np.random.default_rng(seed))[0]
    columns: dict[str, Column] = {
        k: np.atleast_2d(v)[0] for k, v in zip(keys, input_values(inputs, germs), strict=True)
    }
    columns |= dict(zip(OUTPUTS, model(germs), strict=True))
    owner = np.repeat(np.arange(len(inputs)), [len(item.germs) for item in inputs])
    central = model(germ_values(inputs, np.full((len(owner), 1), 0.5)))[:, 0]
    swings: dict[str, list[Swing]] = {name: [] for name in OUTPUTS}
    for i, key in enumerate(keys):
        ends = germ_values(inputs, np.where((owner == i)[:, None], [0.05, 0.95], 0.5))
        low, high = (f"{value:.3g}" for value in np.atleast_2d(input_values(inputs, ends)[i])[0])
        for name, row in zip(OUTPUTS, model(ends).tolist(), strict=True):
            swings[name].append(Swing(key, low, high, *row))
    return Study(
        scenario=scenario,
        seed=seed,
        inner=inner,
        method="sampling" if found.order is None else "expansion",
        order=found.order,
        evaluations=model.evaluations,
        target=scenario.target,
        **{name: _spread(found, i, keys, None if i else scenario.target) for i, name in enumerate(OUTPUTS)},
        read=scenario._read,
        notices=tuple(notices),
        _outputs=OUTPUTS,
        _input_names=keys,
        _samples=columns,
        _swings=swings,
        _central=dict(zip(OUTPUTS, central.tolist(), strict=True)),
    )


def _notices_on_scope(scenario: Scenario) -> list[Notice]:
    """Return notices on the years and the epistemic uncertainty that the spread leaves out."""
    notices: list[Notice] = []
    if find_timeline(scenario) is not None:
        text = (
            "The figures are those of the period's worst year. The activity or forecast of other years does not count."
        )
        notices.append(Notice(text, NoticeKind.ASSUMPTION, "period"))
    model = timeless_model(scenario)
    branch_sets = [*branch_sets_of(model), *build_case(scenario).building_branch_sets]
    averaged = [f"the set '{branch_set.name}'" for branch_set in branch_sets]
    gmpes = model.gmpes if isinstance(model, SourceHazard) else ()
    averaged += [f"that of {use.gmpe.name}" for use in gmpes if use.gmpe.branch_sets(typology=False)]
    if averaged:
        names = listing(dict.fromkeys(averaged))
        notices.append(
            Reservation(
                f"The logic tree ({names}) is averaged for each sample of the uncertain inputs. The spread, the "
                "probability of exceeding the target and the sensitivity indices therefore leave out its epistemic "
                "uncertainty, which may be the largest. 'mcrisk run --branches' gives the risk on each branch.",
                "The logic tree is averaged, so this spread leaves out its epistemic uncertainty.",
                kind=NoticeKind.ASSUMPTION,
                key="logic_tree",
            )
        )
    return notices


def _rare_value_cautions(scenario: Scenario, draws: int) -> list[Notice]:
    """Return a reservation for each value of a discrete input that is too rare for this many draws."""
    return [
        Reservation(
            f"The value {value:g} of {key} has a weight of {weight:g}, so the {draws:,} samples hold it only about "
            f"{weight * draws:.2g} times. It may still dominate the mean and the variance, and the stated errors do "
            "not show that. Run it as a scenario of its own, or put the values in a logic tree.",
            f"A rare value of {key} may be missed, so the mean and the spread may be far too low.",
            kind=NoticeKind.ACCURACY,
            key=f"uncertain.{key}",
        )
        for key, distribution in (scenario.uncertain or {}).items()
        for value, weight in zip(distribution.values or (), distribution.weights or (), strict=True)
        if weight * draws < _FEWEST_DRAWS
    ]


def _input(scenario: Scenario, key: str) -> Input:
    distribution = (scenario.uncertain or {})[key]
    if key.split(".")[0] not in ("site", "hazard", "building"):
        raise InputError("must be a number of the site, the hazard or the building", f"uncertain.{key}")
    if distribution.concentration is None:
        return input_of(distribution, key)
    shares = [state.share for state in (scenario.building and scenario.building.states) or ()]
    if key != SHARES_KEY or len(shares) < 2 or not all(shares):
        raise InputError(
            f'a Dirichlet distribution is for "{SHARES_KEY}", with two or more shares above 0', f"uncertain.{key}"
        )
    return dirichlet(np.array(shares), distribution.concentration)


def _changes(keys: list[str], values: list[Floats], point: int) -> dict[str, float]:
    changes: dict[str, float] = {}
    for key, rows in zip(keys, values, strict=True):
        if rows.ndim > 1:
            changes |= {f"{key}.{i}.share": share for i, share in enumerate(rows[:, point].tolist(), 1)}
        else:
            value = float(rows[point])
            changes[key] = int(value) if value.is_integer() else value
    return changes


def _refuse_impossible(scenario: Scenario, keys: list[str], inputs: list[Input]) -> None:
    """Each input at both ends of its range, and each pair at the four corners of theirs."""
    size = sum(len(item.germs) for item in inputs)
    values = input_values(inputs, germ_values(inputs, np.tile([0.0, 1.0, 0.37], (size, 1))))
    for chosen in [*combinations(range(len(keys)), 1), *combinations(range(len(keys)), 2)]:
        for ends in product(range(3), repeat=len(chosen)):
            at = dict(zip(chosen, ends, strict=True))
            changes = {
                k: v for i, key in enumerate(keys) for k, v in _changes([key], [values[i]], at.get(i, 2)).items()
            }
            try:
                vary(scenario, changes)
            except InputError as error:
                culprit = next((key for key in keys if key == error.key), " and ".join(keys[i] for i in chosen))
                raise InputError(
                    f"reaches a scenario that is not possible ({error}). Narrow the distribution, or bound it as "
                    f"truncated_normal or beta do; an unbounded one must hold to {EXTREME:g} standard deviations",
                    f"uncertain.{culprit}",
                ) from None


def _cautions_at_ends(scenario: Scenario, keys: list[str], inputs: list[Input], known: list[Notice]) -> list[Notice]:
    """What only the likely extremes of the site and the hazard bring, such as a GMPE outside its range."""

    def gist(notice: str) -> str:
        return re.sub(r"[\d.]+", "", notice)

    seen = set(map(gist, known))
    notices: list[Notice] = []
    for key, item in zip(keys, inputs, strict=True):
        if not key.startswith("building."):
            for value in item.value(germ_values([item], np.array([[QUANTILES[0], QUANTILES[-1]]]))):
                varied = vary(scenario, _changes([key], [np.array([value])], 0))
                for notice in check_case(build_case(varied, designed_on=compute_design_action(scenario))):
                    if gist(notice) not in seen:
                        notices.append(Notice(f"At {key} = {value:.4g}: {notice}", notice.kind, f"uncertain.{key}"))
                    seen.add(gist(notice))
    return notices


@dataclass(frozen=True)
class _Point:
    scenario: Scenario
    plan: SamplingPlan | None

    def __call__(self, points: list[dict[str, float]]) -> list[list[float | None]]:
        return [self._outputs(changes) for changes in points]

    def _outputs(self, changes: dict[str, float]) -> list[float | None]:
        try:
            case = build_case(vary(self.scenario, changes), designed_on=compute_design_action(self.scenario))
        except InputError as error:
            raise InputError(
                f"at {', '.join(f'{k} = {v:.4g}' for k, v in changes.items())}: {error}", "uncertain"
            ) from None
        found = _cached_first_order(case.hazard_curve, case.structure.collapse)
        metrics = case.integrate() if self.plan is None else sample_case(case, self.plan).metrics
        return [*(float(getattr(metrics, metric.name)) for metric in _METRICS), found.alpha_r, found.alpha_s]


@dataclass
class _Model:
    """Starting processes takes seconds, so they are used only once the work so far shows that they will pay."""

    function: Callable[[list[dict[str, float]]], list[list[float | None]]]
    keys: list[str]
    inputs: list[Input]
    context: RunContext
    evaluations: int = 0
    seconds: float = 0.0

    def __call__(self, germs: Floats) -> Floats:
        values, count = input_values(self.inputs, germs), germs.shape[1]
        tasks = [
            [_changes(self.keys, values, i) for i in range(start, min(start + 16, count))]
            for start in range(0, count, 16)
        ]
        is_worth_sharing = self.context.workers.scheduler or self.seconds > _WORTH_PROCESSES
        context = self.context.in_processes() if is_worth_sharing else self.context.serial()
        rows, started = [], perf_counter()
        for part in context.map(self.function, tasks):
            rows += part
            context.report(len(rows) / count)
        self.evaluations, self.seconds = self.evaluations + count, self.seconds + perf_counter() - started
        return np.array(rows, dtype=float).reshape(count, len(OUTPUTS)).T


def _spread(found: Propagation, output: int, keys: list[str], target: float | None) -> Spread:
    values = found.values[:, output]
    varies = bool(values.std() > 1e-9 * np.abs(values).max())

    def error(replicates: Floats) -> float:
        return float(np.max(replicates.std(axis=0, ddof=1)) / REPLICATES**0.5)

    def indices(replicates: Floats) -> dict[str, float | None]:
        means = np.clip(replicates[:, output].mean(axis=0), 0, 1).tolist()
        return {key: round(mean, 9) if varies else None for key, mean in zip(keys, means, strict=True)}

    above = (values > (target or 0)).mean(axis=1)
    return Spread(
        mean=float(values.mean()),
        std=float(values.std()) if varies or np.isnan(values).any() else 0.0,
        quantiles={str(q): float(np.quantile(values, q)) for q in QUANTILES},
        p_above_target=float(above.mean()) if target else None,
        sobol_first=indices(found.first),
        sobol_total=indices(found.total),
        std_errors={
            "mean": error(values.mean(axis=1)),
            "std": error(values.std(axis=1)),
            "p_above_target": error(above) if target else None,
            "sobol": error(np.hstack([found.first[:, output], found.total[:, output]])) if varies else None,
        },
        expansion_error=float(found.errors[output]),
        quantile_errors={str(q): error(np.quantile(values, q, axis=1)) for q in QUANTILES},
        sobol_first_errors={key: error(found.first[:, output, i]) if varies else None for i, key in enumerate(keys)},
        sobol_total_errors={key: error(found.total[:, output, i]) if varies else None for i, key in enumerate(keys)},
    )
