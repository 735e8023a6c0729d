"""What hazardlib declares about each of its GMPEs: the component of motion, the reference site, and its status."""

from collections.abc import Iterator, Mapping

from mcrisk.core.errors import InputError
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.hazard.openquake.interfaces import HazardlibModel

# The keys are members of hazardlib's enumeration `const.IMC`.
_NOT_HORIZONTAL = {
    "VERTICAL": "vertical ground motion",
    "VERTICAL_TO_HORIZONTAL_RATIO": "the ratio of vertical to horizontal ground motion",
}
_LARGER_THAN_GEOMETRIC_MEAN = {
    "GREATER_OF_TWO_HORIZONTAL": "the larger of the two horizontal components",
    "RotD100": "the horizontal component in the strongest direction (RotD100)",
    "GMRotD100": "the geometric mean in the strongest orientation (GMRotD100)",
    "VECTORIAL": "the vector sum of the two horizontal peaks",
    "PEAK_SRSS_HORIZONTAL": "the peak of the horizontal vector",
}
_STATUS = {
    "non_verified": "not independently verified",
    "experimental": "experimental",
    "adapted": "adapted for one application, and not intended for general use",
}
_SAME_SITE_CLASS = 1.1  # the largest ratio between two values of Vs30 that needs no notice
_SOIL_VS30 = 600.0  # m/s. A model without site terms is usually for rock, so a softer site is in doubt.


def list_nested_models(model: HazardlibModel) -> Iterator[HazardlibModel]:
    """Yield the model and every model that it wraps, as `ModifiableGMPE` and `MultiGMPE` do."""
    yield model
    for name in ("gmpe", "gsim", "gsims", "gsim_by_imt", "kwargs"):
        value = vars(model).get(name, [])
        if isinstance(value, Mapping):
            value = list(value.values())
        members = value if isinstance(value, list) else [value]
        for member in members:
            if hasattr(member, "REQUIRES_DISTANCES") and not isinstance(member, type) and member is not model:
                yield from list_nested_models(member)


def _read_components(model: HazardlibModel) -> set[str]:
    """A few models declare a set of components, and tables declare none."""
    declared = getattr(model, "DEFINED_FOR_INTENSITY_MEASURE_COMPONENT", None)
    members = declared if isinstance(declared, set | frozenset) else [declared]
    components = {getattr(member, "name", "") for member in members}
    if type(model).__name__.endswith("Vert"):  # GarciaEtAl2005SSlabVert inherits the horizontal model's declaration
        components.add("VERTICAL")
    return components


def check_component(name: str, model: HazardlibModel) -> None:
    """Refuse a model that does not predict horizontal ground motion."""
    for nested in list_nested_models(model):
        for component in sorted(_read_components(nested) & _NOT_HORIZONTAL.keys()):
            raise InputError(
                f"{name} predicts {_NOT_HORIZONTAL[component]}, but a fragility curve needs horizontal ground motion; "
                "choose a GMPE for the horizontal component",
                "gmpe",
            )


def describe_component(name: str, model: HazardlibModel, *, converted: bool) -> list[Notice]:
    """Return a notice if the model's horizontal component is systematically larger than the geometric mean."""
    components = _read_components(model) - ({"GREATER_OF_TWO_HORIZONTAL"} if converted else set())
    return [
        Notice(
            f"{name} predicts {_LARGER_THAN_GEOMETRIC_MEAN[component]}, which is larger than the geometric mean. "
            "It is not converted, so the fragility curve should refer to the same component.",
            NoticeKind.INPUT,
            "hazard.gmpe",
        )
        for component in sorted(components & _LARGER_THAN_GEOMETRIC_MEAN.keys())
    ]


def describe_status(model: HazardlibModel) -> list[Notice]:
    """Return hazardlib's warnings about a model. It issues them only once in a process, so its flags are read."""
    notices = []
    for nested in list_nested_models(model):
        name = type(nested).__name__
        statuses = [text for flag, text in _STATUS.items() if getattr(nested, flag, False)]
        if successor := getattr(nested, "superseded_by", None):
            statuses.append(f"deprecated in favour of {successor.__name__}")
        if statuses:
            notices.append(
                Notice(f"hazardlib marks {name} as {' and '.join(statuses)}.", NoticeKind.INPUT, "hazard.gmpe")
            )
    return list(dict.fromkeys(notices))


def describe_reference_site(name: str, model: HazardlibModel, site_terms: set[str], vs30: float | None) -> list[Notice]:
    """Return a notice where the model does not use the site's Vs30.

    It is a reservation where the site is softer than the model assumes, since the hazard may then be too low.
    """
    if "vs30" in site_terms:
        return []
    if other_terms := sorted(site_terms - {"backarc", "lon", "lat"}):
        text = f"{name} does not use Vs30; its site terms are {', '.join(other_terms)}."
        return [] if vs30 is None else [Notice(text, NoticeKind.UNUSED, "site.vs30")]
    references = (getattr(nested, "DEFINED_FOR_REFERENCE_VELOCITY", None) for nested in list_nested_models(model))
    reference = next(filter(None, references), None)
    site_class = f"a Vs30 of {reference:g} m/s" if reference else "one site class, which hazardlib does not state"
    if vs30 is None:
        text = f"{name} has no site term: it predicts ground motion for {site_class}."
        return [Notice(text, NoticeKind.ASSUMPTION, "hazard.gmpe")]
    if reference and max(vs30 / reference, reference / vs30) <= _SAME_SITE_CLASS:
        return []
    text = (
        f"{name} has no site term: it predicts ground motion for {site_class}. "
        f"The site's Vs30 of {vs30:g} m/s is not used."
    )
    if vs30 >= (reference or _SOIL_VS30):
        return [Notice(text, NoticeKind.UNUSED, "site.vs30")]
    advice = " The hazard on softer ground can be much higher; choose a GMPE that takes Vs30."
    summary = f"{name} does not model the site's soil, so the hazard may be too low."
    return [Reservation(text + advice, summary, kind=NoticeKind.UNUSED, key="site.vs30")]
