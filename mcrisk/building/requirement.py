"""What can be required of a capacity: a design rule, or a target probability of failure."""

from typing import Annotated

from pydantic import Field

from mcrisk.core.model import Model, Number, OpenProbability

ReturnPeriod = Annotated[Number, Field(gt=0, le=1e12)]
Factor = Annotated[Number, Field(ge=1e-3, le=1e3)]


class Design(Model):
    """The capacity's `fractile` equals `resistance_factor` times the motion with this `return_period`."""

    return_period: ReturnPeriod
    fractile: OpenProbability = 0.05
    resistance_factor: Factor = 1.0


class Requirement(Model):
    """The keys of a capacity whose median follows from the hazard. At most one of the two is given."""

    target_probability: OpenProbability | None = None
    design: Design | None = None
