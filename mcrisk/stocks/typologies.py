"""The typologies of a stock, as the calculations use them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class TypologyPart:
    """A typology's main structure or one of its parts, and the options of the inventory that have it.

    The structure's P(death) is for people inside, and `p_outside` for those outside. `personal` is the same
    structure for the one person of the individual risk. `imt` is None for the hazard's own measure.
    """

    typology: str
    options: Ints
    structure: Structure
    personal: Structure
    p_outside: Floats
    imt: str | None
    collapses: bool


def parts_of(typology: str, options: Ints, whole: Structure, main_imt: str | None) -> list[TypologyPart]:
    def of_stock(structure: Structure, imt: str | None) -> TypologyPart:
        states = tuple(
            s if s.p_death_inside is None else replace(s, p_death=s.p_death_inside) for s in structure.states
        )
        p_outside = np.array([state.p_death_outside for state in states])
        return TypologyPart(
            typology, options, replace(structure, states=states), structure, p_outside, imt, structure is whole
        )

    return [of_stock(whole, main_imt), *(of_stock(part.structure, part.imt) for part in whole.parts)]


def state_names(parts: Sequence[TypologyPart]) -> list[str]:
    return list(dict.fromkeys(state.name for part in parts if part.collapses for state in part.structure.states))
