"""A published figure beside ours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """This row holds a published figure beside the computed one.

    `tolerance` is the largest difference allowed, in the figure's own unit.
    """

    case: str
    figure: str
    published: float
    computed: float
    tolerance: float
    passed: bool


def compared(case: str, figure: str, published: float, computed: float, tolerance: float) -> Comparison:
    return Comparison(case, figure, published, computed, tolerance, abs(computed - published) <= tolerance)
