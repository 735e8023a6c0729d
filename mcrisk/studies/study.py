"""How much the risk depends on inputs that are not known."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mcrisk.assessment.case import build_case
from mcrisk.assessment.notices.hazard import check_case
from mcrisk.assessment.risk_tree import RiskTree, check_coarse_steps
from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.building.resistance.curve import FormulaCurve
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, listing, unknown
from mcrisk.core.logic_tree import BranchSet
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.keys import parts_of
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, find_timeline, timeless_model, unused_sections, vary
from mcrisk.scenario.study import keys_varied_by
from mcrisk.simulation.streams import DEFAULT_SEED, Streams
from mcrisk.studies import checks, likely_inputs
from mcrisk.studies.chaos import GOOD_ENOUGH, Demands
from mcrisk.studies.estimates import estimate_spread
from mcrisk.studies.model import STUDIED_METRICS, BuildingOutputs, Point, StockOutputs, StudyModel
from mcrisk.studies.propagation import Propagation, propagate
from mcrisk.studies.results import StockStudy as StockStudy
from mcrisk.studies.results import Study as Study
from mcrisk.studies.tornado import compute_swings
from mcrisk.studies.variables import Variables, build_variables

OUTPUTS = {metric.name: metric.label for metric in STUDIED_METRICS} | {"alpha_r": "α_R", "alpha_s": "α_S"}
QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
MAX_INPUTS = 30
MAX_SETS = 100

_ALPHA_FLOOR = 0.01  # a spread in α below this needs no close fit
_ALPHA_ERROR = 1e-3  # relative, from the steps between the levels
_COARSE_ERROR = 2e-3  # relative, of the risk on a path through a tree of sources
_STOCK_ERROR = 2e-3  # relative, of the expected deaths
_ROUGH = 0.1  # the tolerance of an output that has kinks or steps
_STOCK_SAVING = 16  # a stock is sampled so many times less than one building
_FEWEST_SAMPLES = 64


@dataclass(frozen=True)
class _Subject:
    """What is studied: one building or a stock. `model_errors` are the relative errors of its outputs at one point."""

    labels: dict[str, str]
    outputs: Callable[[Point], Floats]
    demands: Demands
    model_errors: list[float]
    notices: list[Notice]

    def is_risk(self, output: int) -> bool:
        """Return whether an output is a risk, as against an α-value or a count."""
        return not (self.demands.floors[output] or self.demands.counts[output])


def study(
    scenario: Scenario,
    *,
    inner: str = "integration",
    samples: int = 2048,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    mean_tree: bool = False,
    context: RunContext = SERIAL,
) -> Study | StockStudy:
    """Propagate the scenario's `uncertain` inputs and its logic tree, or with `mean_tree` the inputs alone.

    A building is designed on the hazard as written, and then held. `inner` is "integration", or "simulation" to
    `precision` with the same random numbers at every point. `samples` is the base size of the sampling that takes over
    where the expansion is poor.
    """
    if inner not in ("integration", "simulation"):
        raise InputError(unknown("choice", inner, ["integration", "simulation"]), "inner")
    if not 128 <= samples <= 2**20 or samples & (samples - 1):
        raise InputError(f"must be a power of two from 128 to {2**20}, got {samples}", "samples")
    plan = SamplingPlan.from_options(None, precision, None, seed)
    of_stock = _is_of_stock(scenario)
    _check_size(scenario, of_stock, mean_tree)
    is_simulated = inner == "simulation"
    branch_sets = (_list_stock_sets if of_stock else _list_building_sets)(scenario, is_simulated, mean_tree)
    variables = build_variables(scenario, branch_sets, list(_stock_labels() if of_stock else OUTPUTS))
    checks.refuse_impossible(variables)
    if of_stock:
        subject = _describe_stock(variables, mean_tree)
        samples = max(samples // _STOCK_SAVING, _FEWEST_SAMPLES)
    else:
        subject = _describe_building(variables, plan if is_simulated else None, mean_tree)
    names = list(subject.labels)

    model = StudyModel(subject.outputs, variables, context, path_by_path=of_stock)
    rng = Streams(seed, stream_number=2).generator(0)
    propagation = propagate(model, variables.space, subject.demands, rng, samples)
    central, swings = compute_swings(model, variables, names)
    notices = subject.notices + _describe_accuracy(propagation, subject, variables)
    notices += [] if of_stock else checks.check_crossing_curves(variables, propagation.rows)
    spreads = {
        name: estimate_spread(
            propagation.samples[output],
            list(variables.groups),
            sorted(set((scenario.study and scenario.study.quantiles) or QUANTILES)),
            target=scenario.target if name == "individual_risk" else None,
            model_error=subject.model_errors[output],
            expansion_error=float(propagation.errors[output]),
            is_risk=subject.is_risk(output),
        )
        for output, name in enumerate(names)
    }
    input_columns = variables.columns_at(propagation.rows.germs, propagation.rows.positions)
    return (StockStudy if of_stock else Study)(
        scenario=scenario,
        seed=seed,
        inner=inner,
        method=propagation.method,
        order=propagation.order,
        evaluations=model.evaluations,
        target=scenario.target,
        **spreads,
        read=scenario._read,
        notices=tuple(notices),
        _outputs=subject.labels,
        _input_names=list(input_columns),
        _samples=input_columns | dict(zip(names, propagation.row_outputs, strict=True)),
        _swings=swings,
        _central=central,
    )


def _is_of_stock(scenario: Scenario) -> bool:
    keys = [key for name, item in (scenario.uncertain or {}).items() for key in keys_varied_by(name, item)]
    varies_stock = any(parts_of(key)[0] in ("typologies", "stock") for key in keys)
    return scenario.stock is not None and (scenario.building is None or varies_stock)


def _check_size(scenario: Scenario, of_stock: bool, mean_tree: bool) -> None:
    """Refuse a study with no inputs or too many, before anything is integrated."""
    building_sets = [each for each in scenario.logic_tree or () if each.of_building and not of_stock]
    written_sets = len(timeless_model(scenario).tree) + len(building_sets)
    set_count = 0 if mean_tree else written_sets
    input_count = len(scenario.uncertain or ())
    if mean_tree and written_sets and not input_count:
        raise InputError(
            "has no inputs, and --mean-tree removes the only others, which are the sets of the logic tree. Leave out "
            "--mean-tree, or add an input",
            "uncertain",
        )
    if input_count > MAX_INPUTS or not input_count + set_count:
        example = '"building.dispersion" = { distribution = ... }'
        raise InputError(f"needs from 1 to {MAX_INPUTS} inputs, such as {example}", "uncertain")
    if set_count > MAX_SETS:
        problem = f"has {set_count:,} sets, and a study takes at most {MAX_SETS}. Average the tree with --mean-tree"
        raise InputError(problem, "logic_tree")


def _list_building_sets(scenario: Scenario, is_simulated: bool, mean_tree: bool) -> Sequence[BranchSet[object]]:
    """Return the sets of the logic tree that are inputs, and refuse what a study of one building cannot do."""
    checks.refuse_other_sections(scenario)
    tree = RiskTree(build_case(scenario))
    branch_sets = [] if mean_tree else tree.branch_sets
    if branch_sets and is_simulated:
        raise InputError(
            f"'simulation' cannot follow the paths of the logic tree ({listing(each.name for each in branch_sets)}). "
            "Use 'integration', or average the tree with --mean-tree",
            "inner",
        )
    return branch_sets


def _describe_building(variables: Variables, plan: SamplingPlan | None, mean_tree: bool) -> _Subject:
    scenario, branch_sets = variables.scenario, variables.branch_sets
    case = likely_inputs.build_varied_case(scenario, likely_inputs.find_median_changes(variables))
    tree = RiskTree(case)
    notices = likely_inputs.mark_medians(scenario, check_case(case))
    notices += likely_inputs.check_ends(variables, notices)
    notices += unused_sections(scenario, *ONE_BUILDING, "uncertain", "study")
    notices += likely_inputs.check_mean_hazard(tree, mean_tree)
    if find_timeline(scenario) is not None:
        text = (
            "The figures are those of the period's worst year. The activity or forecast of other years does not count."
        )
        notices.append(Notice(text, NoticeKind.ASSUMPTION, "period"))
    notices += checks.describe_averaged_tree(scenario, tree.branch_sets if mean_tree else [])
    errors = [case.integration_errors[metric.name] for metric in STUDIED_METRICS]
    if plan is not None:
        errors = [plan.precision or 0.0] * len(errors)
    if branch_sets and tree.hazard_sets and isinstance(case.hazard_model(), SourceHazard):
        errors = [math.hypot(error, _COARSE_ERROR) for error in errors]
        notices += check_coarse_steps(tree)
        if any(isinstance(variant.structure.collapse, FormulaCurve) for variant, _ in case.weighted_variants):
            text = "On the paths of the logic tree, FORM takes the capacity from the formula as one variable."
            notices.append(Notice(text, NoticeKind.ASSUMPTION, "building.resistance"))
    is_alpha = np.arange(len(OUTPUTS)) >= len(STUDIED_METRICS)
    demands = Demands(_ALPHA_FLOOR * is_alpha, np.where(is_alpha, _ROUGH, GOOD_ENOUGH), np.zeros_like(is_alpha))
    model_errors = [*errors, _ALPHA_ERROR, _ALPHA_ERROR]
    # Without its inputs, the scenario is quicker to check again at every point.
    outputs = BuildingOutputs(vary(scenario, {"uncertain": None}), plan)
    return _Subject(OUTPUTS, outputs, demands, model_errors, notices)


def _stock_labels() -> dict[str, str]:
    from mcrisk.studies.stock_outputs import STOCK_OUTPUTS

    return STOCK_OUTPUTS


def _list_stock_sets(scenario: Scenario, is_simulated: bool, mean_tree: bool) -> Sequence[BranchSet[object]]:
    """Return the sets of the logic tree that are inputs, and refuse what a study of a stock cannot do."""
    from mcrisk.studies.stock_outputs import refuse_inputs_without_effect

    if is_simulated:
        raise InputError("must be 'integration' for a study of a stock", "inner")
    branch_sets = () if mean_tree else timeless_model(scenario).tree
    written = {each.name for each in scenario.logic_tree or ()}
    if others := [each.name for each in branch_sets if each.name not in written]:
        raise InputError(
            f"a study of a stock can follow only the sets of [[logic_tree]], and not {listing(others)}. Write these "
            "as [[logic_tree]] sets, or average the tree with --mean-tree",
            "logic_tree",
        )
    refuse_inputs_without_effect(scenario)
    return branch_sets


def _describe_stock(variables: Variables, mean_tree: bool) -> _Subject:
    from mcrisk.studies.stock_outputs import STOCK_OUTPUTS, check_stock

    scenario, branch_sets = variables.scenario, variables.branch_sets
    at_medians = vary(scenario, likely_inputs.find_median_changes(variables))
    notices = likely_inputs.mark_medians(scenario, check_stock(at_medians, scenario))
    notices += checks.describe_averaged_tree(scenario, timeless_model(scenario).tree if mean_tree else ())
    is_count = np.array([name == "buildings_above_target" for name in STOCK_OUTPUTS])
    tolerances = np.where(is_count, _ROUGH, GOOD_ENOUGH)
    # Every point and every path costs an integral of the whole stock.
    demands = Demands(
        np.zeros(len(is_count)),
        tolerances,
        is_count,
        aim=0.6,
        most_terms=16 + 8 * len(scenario.uncertain or ()),
        test_points=32,
        most_expanded=8,
        most_enumerated=512,
    )
    outputs = StockOutputs(scenario, [each.name for each in branch_sets])
    return _Subject(STOCK_OUTPUTS, outputs, demands, (_STOCK_ERROR * ~is_count).tolist(), notices)


def _describe_accuracy(propagation: Propagation, subject: _Subject, variables: Variables) -> list[Notice]:
    """Return notices on the outputs that were sampled directly, that are undefined, or whose errors are doubtful."""
    samples = dict(zip(subject.labels, propagation.samples, strict=True))
    notices: list[Notice] = []
    if propagation.method == "sampling":
        sampled = listing(name for name, sample in samples.items() if sample.misfit is None)
        text = (
            f"No polynomial expansion was accurate enough for {sampled}, so the model itself was sampled. "
            "A larger --samples reduces the errors."
        )
        notices.append(Notice(text, NoticeKind.ACCURACY, "samples"))
    notices += checks.check_rare_values(variables, min(sample.values.size for sample in samples.values()))
    risks = {name: sample for output, (name, sample) in enumerate(samples.items()) if subject.is_risk(output)}
    if unseen := listing(name for name, sample in risks.items() if sample.is_all_zero):
        text = (
            f"Every sample gives 0 for {unseen}. Rare combinations of the inputs may still give a risk, so the mean "
            "and the standard deviation are only lower bounds, and their errors are unknown. Use 'mcrisk run' to check "
            "the worst values that you think possible."
        )
        summary = "A mean of 0 is only a lower bound, because the samples may have missed rare inputs with a risk."
        notices.append(Reservation(text, summary, NoticeKind.ACCURACY, "uncertain"))
    if any(math.isnan(sample.mean) for sample in samples.values()):
        text = "FORM has no design point for some inputs, so the α-values have no statistics."
        notices.append(Notice(text, NoticeKind.FINDING))
    if doubtful := listing(name for name, sample in samples.items() if sample.has_unresolved_tail):
        text = (
            f"The variance of {doubtful} comes from a few extreme samples, or from the far tail of an input. The mean, "
            "the standard deviation and the Sobol' indices may therefore be further off than their errors show. The "
            "fractiles are not affected. Truncate the widest inputs with `lower` and `upper`."
        )
        summary = "Extreme samples dominate the variance, so the mean and the Sobol' indices are doubtful."
        notices.append(Reservation(text, summary, NoticeKind.ACCURACY, "uncertain"))
    return notices
