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
class SiteConditions:
    """The site conditions, with Vs30 in m/s. `site_zone` is from the zonation of a model that has one."""

    vs30: float | None = None
    site_zone: int | None = None
    mound: bool = False
    vs30_measured: bool = False
    z1pt0: float | None = None
    z2pt5: float | None = None
    other_terms: tuple[tuple[str, float], ...] = ()  # terms of a job's site model, which some of OpenQuake's GMPEs take

    def with_terms(self, terms: Mapping[str, float]) -> "SiteConditions":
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
    """A ground-motion model, before it is applied to a site.

    Every model implements the abstract methods. The other methods are for a model that brings more, such as a site
    zonation or building typologies. By default they bring nothing.
    """

    name: str = ""  # for a built-in model, the name of its module

    own_keys: ClassVar[tuple[str, ...]] = ()  # keys of the hazard and the site that only such a model reads
    default_imt: ClassVar[str | None] = None  # its typologies are in this measure too
    default_period: ClassVar[float | None] = None  # which stands for that measure in the spatial correlation
    splits_its_variance: ClassVar[bool] = False  # so that a stock cannot set the between-event share
    makes_its_ruptures: ClassVar[bool] = False  # it takes only epicentres from the sources

    @property
    def needs_extent(self) -> bool:
        """Whether the model needs a property of a finite rupture, such as its dip or its width."""
        return False

    def needs_position(self, settings: GmpeSettings) -> bool:
        """Return whether the site conditions must include `lon` and `lat` among their other terms."""
        return False

    @abstractmethod
    def check(self, settings: GmpeSettings) -> None:
        """Raise an InputError if the model cannot be used with these settings."""

    @abstractmethod
    def motion(self, settings: GmpeSettings, ground: SiteConditions) -> GroundMotion:
        """Return the ground motion on these site conditions, or raise an InputError if the model excludes them."""

    @abstractmethod
    def between_event_variance_share(self, imt: str) -> float | None:
        """Return the between-event share of the variance, tau² / sigma², or None if it is unknown."""

    @abstractmethod
    def integration_error(self, settings: GmpeSettings) -> float:
        """Return the relative error that the hazard integral at one site may have with this model."""

    def notices(self, settings: GmpeSettings) -> list[Notice]:
        """Return the notices about this model that hold at every site."""
        return []

    def site_notices(self, settings: GmpeSettings, ground: SiteConditions) -> list[Notice]:
        """Return the notices about this model on these site conditions."""
        return []

    def site_zones(self, settings: GmpeSettings, lon: Floats, lat: Floats) -> Ints | None:
        """Return the zone of each site in the model's own site zonation, or None if it has no zonation."""
        return None

    def branch_sets(self, *, typology: bool) -> Sequence[BranchSet[int]]:
        """Return the model's own logic tree, over which its motion is the mean.

        With `typology`, the branch sets of its building typologies are included.
        """
        return ()

    def typologies(self, settings: GmpeSettings) -> Collection[str]:
        """Return the names of the building typologies that come with the model."""
        return ()

    def typology(self, settings: GmpeSettings, name: str) -> Structure:
        """Return the structure of one of the model's building typologies."""
        raise KeyError(name)
