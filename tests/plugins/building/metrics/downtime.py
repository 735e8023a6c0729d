"""A made-up risk metric: the expected number of days a year for which a building is closed."""

from mcrisk.building.metrics import Metric


def days_closed(state):
    return 30 + 700 * state.volume_loss


METRICS = [Metric("downtime", "Downtime (days)", loss=days_closed, is_rate=True)]
