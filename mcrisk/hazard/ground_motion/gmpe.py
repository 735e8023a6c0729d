"""The interface of a ground-motion model, before it is put at a site."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.logic_tree import BranchSet
from mcrisk.core.notices import Notice
from mcrisk.hazard.ground_motion.settings import GmpeSettings
from mcrisk.hazard.ground_motion.site_motion import GroundMotion


@dataclass(frozen=True)
class Ground:
    """What a site stands on. `site_zone` is from the zonation of a model that has one."""

    vs30: float | None = None
    site_zone: int | None = None
    mound: bool = False
    vs30_measured: bool = False
    z1pt0: float | None = None
    z2pt5: float | None = None
    others: tuple[tuple[str, float], ...] = ()  # terms of a job's site model, which some of OpenQuake's GMPEs take

    def with_terms(self, terms: Mapping[str, float]) -> "Ground":
        """Return these site conditions with new values for some of the SITE_TERMS."""
        assert terms.keys() <= set(SITE_TERMS)
        return replace(
            self,
            vs30=terms.get("vs30", self.vs30),
            vs30_measured=bool(terms.get("vs30_measured", self.vs30_measured)),
            z1pt0=terms.get("z1pt0", self.z1pt0),
            z2pt5=terms.get("z2pt5", self.z2pt5),
        )


SITE_TERMS = ("vs30", "vs30_measured", "z1pt0", "z2pt5")


@dataclass(frozen=True, kw_only=True)
class Gmpe(ABC):
    """The abstract methods make a model. The others are for one that brings more, and by default bring nothing."""

    name: str = ""  # that of its module

    own_keys: ClassVar[tuple[str, ...]] = ()  # of the hazard and the site, which mean nothing without such a model
    default_imt: ClassVar[str | None] = None  # its typologies are in this measure too
    default_period: ClassVar[float | None] = None  # that stands for this measure in the spatial correlation
    splits_its_variance: ClassVar[bool] = False  # so that a stock cannot set the between-event share
    makes_its_ruptures: ClassVar[bool] = False  # from epicentres

    @property
    def needs_extent(self) -> bool:
        """Whether it asks for more of a rupture than a point can give."""
        return False

    def needs_position(self, settings: GmpeSettings) -> bool:
        """Whether the ground of a site must have its `lon` and `lat` among its other terms."""
        return False

    @abstractmethod
    def check(self, settings: GmpeSettings) -> None:
        """Raise InputError if it cannot give this hazard."""

    @abstractmethod
    def motion(self, settings: GmpeSettings, ground: Ground) -> GroundMotion:
        """Raises InputError on ground that it does not model."""

    @abstractmethod
    def between_share(self, imt: str) -> float | None:
        """tau² / sigma², if it knows."""

    @abstractmethod
    def integration_error(self, settings: GmpeSettings) -> float:
        """The relative error that the integral at one site may have."""

    def notices(self, settings: GmpeSettings) -> list[Notice]:
        return []

    def notices_on(self, settings: GmpeSettings, ground: Ground) -> list[Notice]:
        return []

    def site_zones(self, settings: GmpeSettings, lon: Floats, lat: Floats) -> Ints | None:
        return None

    def branch_sets(self, *, typology: bool) -> Sequence[BranchSet[int]]:
        """Its own logic tree, over which its motion is the mean; with that of its typologies if one is used."""
        return ()

    def typologies(self, settings: GmpeSettings) -> Collection[str]:
        return ()

    def typology(self, settings: GmpeSettings, name: str) -> Structure:
        raise KeyError(name)
