"""The sections `[uncertain]` and `[study]`: the inputs of an uncertainty study, and its settings."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mcrisk.core.distribution import Distribution
from mcrisk.core.errors import InputError
from mcrisk.core.model import Items, Model, Number, OpenProbability

_Keys = Annotated[Items[str], Field(min_length=1, max_length=1000)]


class UncertainInput(Distribution):
    """An uncertain input. All its `keys` take its value, or all the keys that it `multiplies` are multiplied by it.

    With neither, the name of the input is the one key that takes its value.
    """

    keys: _Keys | None = None
    multiplies: _Keys | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_distribution(cls, data: object) -> object:
        return dict(iter(data)) if isinstance(data, Distribution) else data

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.keys and self.multiplies:
            raise InputError("does not go with keys; an input either sets its keys or multiplies them", "multiplies")
        return self


class StudySettings(Model):
    """The settings of a study.

    Each of the `correlations` is the names of two inputs, and the correlation of their standard normal variates.
    `quantiles` are the probabilities of the fractiles to report.
    """

    correlations: Items[tuple[str, str, Annotated[Number, Field(gt=-1, lt=1)]]] | None = None
    quantiles: Annotated[Items[OpenProbability], Field(min_length=1, max_length=100)] | None = None


def keys_varied_by(name: str, uncertain: Distribution) -> list[str]:
    """Return the dotted keys of the scenario that an input with this name sets or multiplies."""
    if isinstance(uncertain, UncertainInput):
        return list(uncertain.keys or uncertain.multiplies or [name])
    return [name]
