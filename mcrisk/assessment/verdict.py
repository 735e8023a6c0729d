"""The verdict on one building: whether its individual risk meets the target, as far as the evidence goes.

The rules are those of "The verdict" in docs/method.md. Each function returns the words of the verdict, and whether the
target is met. The latter is None where the verdict does not decide.
"""

from mcrisk.assessment.case import Case
from mcrisk.assessment.comparison import INCONCLUSIVE, NEGLIGIBLE, TOO_CLOSE, compare_with_target
from mcrisk.assessment.fragility_evidence import check_missing_data, needs_more_records
from mcrisk.assessment.notices.building import find_formula_error
from mcrisk.simulation.estimate import Estimate

_LEAST_MARGIN = 0.005  # relative; closer to the target than this, the integral alone does not decide


def decide_verdict(case: Case, risk: Estimate, integration_error: float, *, agrees: bool) -> tuple[str, bool | None]:
    """Return the verdict of both methods, or withhold it where the data behind the fragility cannot support it.

    `risk` is the simulated individual risk with its integrated value, whose relative error is `integration_error`.
    """
    has_reservation = any(variant.structure.reservation for variant, _ in case.weighted_variants)
    if has_reservation or not find_formula_error(case).is_confirmed:
        return INCONCLUSIVE, None
    verdict, meets_target = combine_verdicts(risk, case.scenario.target, integration_error, agrees=agrees)
    # Missing data can only hide risk, so they do not weaken a verdict that the target is not met.
    if meets_target and check_missing_data(case):
        return INCONCLUSIVE, None
    if meets_target is not None and needs_more_records(case):
        return TOO_CLOSE, None
    return verdict, meets_target


def combine_verdicts(
    risk: Estimate, target: float, integration_error: float, *, agrees: bool
) -> tuple[str, bool | None]:
    """Return the verdict of simulation and integration together. `integration_error` is relative.

    If the two methods agree by Eq. (5.6), either may decide, unless the other decides the opposite. If they disagree,
    both must decide the same.
    """
    assert risk.analytic is not None
    margin = max(integration_error, _LEAST_MARGIN) * max(risk.analytic, NEGLIGIBLE)
    integrated_risk = Estimate(risk.analytic, None, (risk.analytic - margin, risk.analytic + margin))
    by_simulation = compare_with_target(risk, target)
    by_integration = compare_with_target(integrated_risk, target)
    if by_simulation == by_integration:
        return by_simulation
    if not agrees:
        return INCONCLUSIVE, None
    undecided = (TOO_CLOSE, None)
    if by_simulation == undecided:
        return by_integration
    if by_integration == undecided:
        return by_simulation
    return undecided
