"""The standard risk metrics of one building. They are Eqs. (1.15), (1.16), (1.18), (1.21), (1.19) and (1.22)."""

from operator import attrgetter

from mcrisk.building.metrics import Deaths, Metric

COLLAPSE_PROBABILITY = Metric("collapse_probability", "Collapse probability", upper_limit=1)
COLLAPSE_RATE = Metric("collapse_rate", "Collapse rate", is_rate=True)
VOLUME_LOSS = Metric("volume_loss", "Volume loss", loss=attrgetter("volume_loss"), upper_limit=1)
INDIVIDUAL_RISK = Metric("individual_risk", "Individual risk", deaths=Deaths.BY_ANY_CAUSE, upper_limit=1)
INDIVIDUAL_RISK_LOWER = Metric("individual_risk_lower", "lower bound", deaths=Deaths.BY_COLLAPSE, upper_limit=1)
INDIVIDUAL_RISK_UPPER = Metric("individual_risk_upper", "upper bound", deaths=Deaths.SUMMED_OVER_CAUSES)

METRICS = [
    COLLAPSE_PROBABILITY,
    COLLAPSE_RATE,
    VOLUME_LOSS,
    INDIVIDUAL_RISK,
    INDIVIDUAL_RISK_LOWER,
    INDIVIDUAL_RISK_UPPER,
]
