"""The seismic action for which a building is designed."""

from dataclasses import dataclass

from mcrisk.hazard.curves.rate_curve import RateCurve


@dataclass(frozen=True)
class DesignAction:
    """The ground motion that a design assumes at each return period, given by a hazard `curve`.

    A building is designed once, on this action, and is then held fixed. It may be assessed on another hazard: that of
    a later year, of one branch of a logic tree, or of one sample of a study.
    """

    curve: RateCurve

    def design_motion(self, return_period: float) -> float:
        """Return the design ground motion in g."""
        return self.curve.level_at_return_period(return_period)
