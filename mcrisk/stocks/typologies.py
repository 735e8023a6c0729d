"""The typologies of a stock, as the calculations use them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class TypologyPart:
    """The main structure of a typology, or a component that responds to another intensity measure, such as a chimney.

    Every part can cause deaths. Only the main structure counts in the collapses and the losses.
    """

    typology: str
    options: Ints  # the options of the inventory that have this typology
    structure: Structure  # with the probabilities of death of the people inside: d_j,in of Eq. (4.16)
    individual_structure: Structure  # with those of the one person of the individual risk
    p_death_outside: Floats  # in each collapse state: d_j,out of Eq. (4.16)
    imt: str | None  # None for the intensity measure of the hazard
    is_main: bool


def split_into_parts(typology: str, options: Ints, main: Structure, main_imt: str | None) -> list[TypologyPart]:
    """Return the main structure of a typology, followed by its components."""

    def make_part(structure: Structure, imt: str | None, *, is_main: bool) -> TypologyPart:
        states_inside = tuple(
            state if state.p_death_inside is None else replace(state, p_death=state.p_death_inside)
            for state in structure.states
        )
        return TypologyPart(
            typology=typology,
            options=options,
            structure=replace(structure, states=states_inside),
            individual_structure=structure,
            p_death_outside=np.array([state.p_death_outside for state in structure.states]),
            imt=imt,
            is_main=is_main,
        )

    components = [make_part(part.structure, part.imt, is_main=False) for part in main.parts]
    return [make_part(main, main_imt, is_main=True), *components]


def state_names(parts: Sequence[TypologyPart]) -> list[str]:
    """Return the name of each collapse state once. States of different typologies with one name are added up."""
    return list(dict.fromkeys(state.name for part in parts if part.is_main for state in part.structure.states))
