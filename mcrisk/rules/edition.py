"""What the 2015 edition of NPR 9998 replaces in a scenario, and what it leaves."""

from collections.abc import Sequence

from mcrisk.core.errors import listing
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.rules import standards
from mcrisk.scenario.scenario import Scenario


def edition_reservations(scenario: Scenario, typologies: Sequence[str]) -> list[Notice]:
    """Return a reservation if the 2015 edition's building replaces the scenario's, or gives way to `typologies`."""
    rule = scenario.rule
    if rule is None or rule.preset != "npr9998-2015":
        return []
    consequence_class = rule.consequence_class or "CC1B"
    values = f"cov of {standards.COV[bool(rule.existing)]:g} and P(d|F) of {standards.P_DEATH[consequence_class]:g}"
    if typologies:
        summary = (
            f"The typologies keep their own dispersions and probabilities of death: the {values} that "
            f"NPR 9998:2015 gives for {consequence_class} are not used."
        )
        advice = (
            f"The consequence class sets only the values of the rule, such as its return period and γ_M. To use the "
            f"code's cov and P(d|F), give them as the cov and the states of {listing(typologies, 5)}."
        )
        return [Reservation(f"{summary} {advice}", summary, kind=NoticeKind.UNUSED, key="rule.consequence_class")]
    if scenario.building is None:
        return []
    summary = (
        f"This result is not for the scenario's building: NPR 9998:2015 replaces its fragility and its consequences "
        f"by a lognormal capacity with the code's {values}."
    )
    advice = (
        "The building's dispersion, collapse states, falling objects and branches of the logic tree count only in the "
        "unity check of 'rule'. A capacity_factor, of the building or of a falling object, does not count at all. For "
        "a result on your own building, remove the preset and give rule.return_period and rule.resistance_factor."
    )
    return [Reservation(f"{summary} {advice}", summary, kind=NoticeKind.UNUSED, key="building")]
