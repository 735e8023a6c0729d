"""What a rule promises by its own reckoning: Tables 2 and 3 of the background paper to NPR 9998:2020."""

from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.analytic.risk.risk_integral import integrate_risk
from mcrisk.assessment.case import Case, build_case
from mcrisk.core.errors import InputError
from mcrisk.rules.terms import OWN_RULE, Terms, code_building


@dataclass(frozen=True)
class Line:
    """This row holds what one collapse state or one falling object adds to each bound of the individual risk.

    `return_period` is that of the design motion in years. `alpha_beta` and `beta` are over the reference period.
    `probability` is the annual probability of failure, and `upper` and `lower` are annual probabilities of death.
    """

    name: str
    return_period: float
    alpha_beta: float
    beta: float
    probability: float
    share: float
    p_death: float
    upper: float
    lower: float


@dataclass(frozen=True)
class Budget:
    """This is the risk that a rule promises by its own reckoning.

    `collapse_probability` is annual. `upper` and `lower` bound the annual individual risk, and are the sums over
    `lines`.
    """

    lines: list[Line]
    collapse_probability: float
    upper: float
    lower: float


def promised(terms: Terms, return_period: float) -> tuple[float, float, float]:
    """αβ and β over the reference period, and the annual probability of failure."""
    alpha_beta = float(-ndtri(terms.reference_period / return_period))
    beta = alpha_beta / -terms.alpha_s
    return alpha_beta, beta, float(ndtr(-beta)) / terms.reference_period


def budget_of(case: Case, terms: Terms) -> Budget:
    if case.variants:
        return _mean([(budget_of(own, terms), weight) for own, weight in case.weighted_variants])
    structure = case.structure
    shares = structure.shares[0]
    if len(structure.stages) > 1:  # states with curves of their own have the shares that this hazard gives them
        states = np.array(list(integrate_risk(case.hazard_curve, structure).states.values()))
        shares = states / (states.sum() or 1)
    whole, local = promised(terms, terms.return_period), promised(terms, terms.local_return_period)
    lines = [
        Line(state.name, terms.return_period, *whole, share, state.p_death, *[whole[2] * share * state.p_death] * 2)
        for state, share in zip(structure.states, shares.tolist(), strict=True)
    ]
    for falling, _ in structure.objects:
        risk = local[2] * falling.p_death
        # In the lower bound an object counts only for what it adds to the first state's risk.
        lines.append(
            Line(
                falling.name,
                terms.local_return_period,
                *local,
                1.0,
                falling.p_death,
                risk,
                max(risk - lines[0].upper, 0),
            )
        )
    return Budget(lines, whole[2], sum(line.upper for line in lines), sum(line.lower for line in lines))


def code_budget_of(case: Case, terms: Terms) -> Budget | None:
    """Return the budget with the consequences that NPR 9998 itself assumes, or None for a rule of the user's own.

    The code's falling objects count if the building has any, so that promise and delivery cover the same hazards.
    """
    if terms.name == OWN_RULE:
        return None
    has_objects = any(
        variant.structure.falling_objects or variant.structure.parts for variant, _ in case.weighted_variants
    )
    return budget_of(build_case(case.scenario, code_building(case.scenario, falling_objects=has_objects)), terms)


def _mean(budgets: list[tuple[Budget, float]]) -> Budget:
    if len({tuple(line.name for line in budget.lines) for budget, _ in budgets}) > 1:
        raise InputError("varies which falling objects there are, so the rule has no one budget", "logic_tree")
    mean = sum(weight * np.array([astuple(line)[1:] for line in budget.lines]) for budget, weight in budgets)
    first = budgets[0][0]
    lines = [Line(line.name, *row) for line, row in zip(first.lines, np.asarray(mean).tolist(), strict=True)]
    return Budget(
        lines, first.collapse_probability, sum(line.upper for line in lines), sum(line.lower for line in lines)
    )


def local_period_in_budget(case: Case, terms: Terms, target: float) -> float | None:
    """The local return period at which the budget's upper total is the target; None if nothing is left for it."""
    lines, states = budget_of(case, terms).lines, len(case.structure.states)
    left, deadliness = target - sum(line.upper for line in lines[:states]), sum(line.p_death for line in lines[states:])
    if not 0 < left * terms.reference_period < deadliness:
        return None
    return terms.reference_period / float(ndtr(-terms.alpha_s * ndtri(terms.reference_period * left / deadliness)))
