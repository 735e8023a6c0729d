"""Seeded random scenarios that combine features and reach the extremes, each with independently computed values.

The reference values use nothing from mcrisk: the GMPEs, distances, fragility curves and sums are all written here.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

EARTH_RADIUS = 6371.0
STEP = 4e-4  # in ln(level)
EDGES = np.arange(-20, 9, STEP)
NPR_STATES = {"CS1": (0.9, 0.2, 0.1), "CS2": (0.09, 0.5, 0.3), "CS3": (0.01, 1.0, 0.5)}  # share, volume loss, P(death)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def choose(rng, *options):
    return options[rng.integers(len(options))]


def first_gmpe(*, magnitude, rjb, **_):
    return -5.5 + 1.1 * magnitude - 1.2 * np.log(np.hypot(rjb, 4)), 0.6


def second_gmpe(*, magnitude, rjb, **_):
    return -4.0 + 0.7 * magnitude - 0.9 * np.log(np.hypot(rjb, 7)), 0.75


def distance_from_site(lon, lat):
    """The site lies at longitude 0 and latitude 0."""
    return EARTH_RADIUS * np.arccos(np.cos(np.radians(lon)) * np.cos(np.radians(lat)))


def random_curve(rng):
    """Returns the keys of a hazard curve, and its rate of exceedance at the EDGES."""
    ln_levels = np.log(0.02) + np.cumsum(rng.uniform(0.3, 1.2, 5))
    slopes = np.sort(rng.uniform(1, 5, 4))
    ln_rates = np.log(log_uniform(rng, 1e-3, 3)) - np.r_[0, np.cumsum(slopes * np.diff(ln_levels))]
    tail = choose(rng, "extend", "extend", "collapse")
    below, above = np.minimum(EDGES - ln_levels[0], 0), np.maximum(EDGES - ln_levels[-1], 0) * (tail == "extend")
    rates = np.minimum(np.exp(np.interp(EDGES, ln_levels, ln_rates) - slopes[0] * below - slopes[-1] * above), 1000)
    return {"curve": {"levels": np.exp(ln_levels).tolist(), "rates": np.exp(ln_rates).tolist(), "tail": tail}}, rates


def random_magnitudes(rng):
    """Returns the keys of a source's magnitudes, and magnitudes with their rates."""
    rate, m_min = log_uniform(rng, 1e-3, choose(rng, 1, 1, 2000)), rng.uniform(3, 5.5)
    if rng.random() < 0.3:
        return {"magnitudes": [m_min], "rates": [rate]}, np.array([m_min]), np.array([rate])
    b, m_max = rng.uniform(0.6, 1.4), m_min + choose(rng, 0.02, 1, 2)
    edges = np.linspace(m_min, m_max, 4001)
    shares = -np.diff(10 ** (-b * edges))
    keys = {"rate": rate, "b": b, "m_min": m_min, "m_max": m_max}
    return keys, (edges[1:] + edges[:-1]) / 2, rate * shares / shares.sum()


def random_place(rng):
    """Returns the kind of source, the keys of its place, and equally likely Joyner-Boore distances."""
    lon, lat = rng.uniform(-0.2, 0.2, 2)
    kind = choose(rng, "point", "polygon", "fault")
    if kind == "point":
        return "zones", {"point": [lon, lat], "depth": 5}, distance_from_site(np.array([lon]), lat)
    east, north = lon + rng.uniform(0.05, 0.4), lat + rng.uniform(0.05, 0.4)
    if kind == "fault":
        keys = {"trace": [[lon, lat], [lon, north]], "dip": 90, "lower_depth": 12, "rake": 0, "characteristic": True}
        return "faults", keys, distance_from_site(np.array([lon]), np.clip(0, lat, north))
    along = (np.arange(500) + 0.5) / 500
    distances = distance_from_site(lon + (east - lon) * along[:, None], lat + (north - lat) * along).ravel()
    return "zones", {"polygon": [[lon, lat], [east, lat], [east, north], [lon, north]], "depth": 5}, distances


def histogram(values, weights):
    """On multiples of STEP, with each value shared between its two neighbours. Returns the first multiple too."""
    below, fraction = np.divmod(values / STEP, 1)
    position = (below - below.min()).astype(int)
    counts = np.bincount(np.r_[position, position + 1], np.r_[weights * (1 - fraction), weights * fraction])
    return counts, below.min() * STEP


def exceedance(gmpe, cut, magnitudes, rates, distances):
    """The ln(median) is a sum of a magnitude term and a distance term, so its distribution is a convolution."""
    ln_reference, sigma = gmpe(magnitude=0, rjb=0)
    by_magnitude, first = histogram(gmpe(magnitude=magnitudes, rjb=0)[0] - ln_reference, rates)
    by_distance, second = histogram(gmpe(magnitude=0, rjb=distances)[0], np.full(len(distances), 1 / len(distances)))
    reach = round(min(cut, 10) * sigma / STEP)
    scores = np.clip((np.arange(-reach, reach + 2) - 0.5) * STEP / sigma, -cut, cut)
    residual = -np.diff(ndtr(-scores)) if cut else np.ones(1)
    motions = np.convolve(np.convolve(by_magnitude, by_distance), residual / residual.sum())
    upper_edges = first + second + (np.arange(-1, len(motions)) - reach + 0.5) * STEP
    return np.interp(EDGES, upper_edges, np.r_[np.cumsum(motions[::-1])[::-1], 0])


def random_sources(rng):
    cut = choose(rng, np.inf, np.inf, 3, 2, 1, 0.3, 0)
    gmpes = choose(rng, {first_gmpe: 1.0}, {first_gmpe: 0.3, second_gmpe: 0.7})
    hazard = {"imt": "PGA", "gmpe": gmpes} | ({"truncation": cut} if cut < np.inf else {})
    total = np.zeros(len(EDGES))
    for number in range(choose(rng, 1, 1, 2, 3)):
        kind, place, distances = random_place(rng)
        keys, magnitudes, rates = random_magnitudes(rng)
        hazard.setdefault(kind, []).append({"name": f"source{number}", **place, **keys})
        total += sum(weight * exceedance(gmpe, cut, magnitudes, rates, distances) for gmpe, weight in gmpes.items())
    return hazard, total


def lognormal(median, dispersion):
    return ndtr((EDGES + STEP / 2 - np.log(median)) / dispersion)


def formula(text, **variables):
    return {"resistance": {"formula": text, "variables": variables}}


def variable(median, dispersion):
    return {"distribution": "lognormal", "median": median, "dispersion": dispersion}


def random_capacity(rng, median):
    """Returns the keys of a capacity, and its probability of failure in the bin above each of the EDGES."""
    dispersion = choose(rng, 0.01, 0.1, 0.3, 0.5, 0.8, 2.0)
    plain = {"median": median, "dispersion": dispersion}
    match choose(rng, "lognormal", "lognormal", "floor", "table", "defect", "two modes"):
        case "floor":
            score = rng.uniform(-4.5, -1)
            keys = plain | {"min_level": median * np.exp(score * dispersion)}
            return keys, np.maximum(lognormal(median, dispersion), ndtr(score))
        case "table":
            levels = median * np.exp(np.cumsum([-0.5, *(log_uniform(rng, 0.01, 1) for _ in range(3))]))
            probabilities = [choose(rng, 0, 0, 1e-6, 1e-2), *np.sort(rng.uniform(0.02, 1, 3)).tolist()]
            keys = {"levels": levels.tolist(), "probabilities": probabilities}
            return keys, np.interp(np.exp(EDGES + STEP / 2), levels, probabilities)
        case "defect":
            chance, factor = log_uniform(rng, 1e-6, 1e-2), rng.uniform(0.03, 0.5)
            defect = {"distribution": "discrete", "values": [factor, 1], "weights": [chance, 1 - chance]}
            keys = formula("a * b * defect", a=variable(median, 0.3), b=variable(1, 0.2), defect=defect)
            both = np.hypot(0.3, 0.2)
            return keys, chance * lognormal(factor * median, both) + (1 - chance) * lognormal(median, both)
        case "two modes":
            other = median * rng.uniform(1, 15), rng.uniform(0.3, 1)
            first, second = lognormal(median, 0.2), lognormal(*other)
            return formula("min(a, b)", a=variable(median, 0.2), b=variable(*other)), first + second - first * second
    return plain, lognormal(median, dispersion)


def death_by_object(collapse, falls, count, p_death, correlation):
    """The building stands and an object kills. The capacities are independent given their common factor."""
    total = 0.0
    factors = np.arange(-9, 7, 0.4) if correlation else np.zeros(1)
    weights = np.exp(-(factors**2) / 2)
    scores = ndtri([collapse, falls])
    for factor, weight in zip(factors, weights / weights.sum(), strict=True):
        building, single = (scores - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation)
        total += weight * ndtr(-building) * -np.expm1(count * np.log1p(-p_death * ndtr(single)))
    return total


def random_building(rng, median):
    """Returns the keys of a building and of a logic tree, and each result given the motion."""
    kind = choose(rng, "shares", "shares", "shares", "own curves", "tree")
    tree = {}
    if kind == "own curves":
        curves = [(median * factor, rng.uniform(0.2, 0.7)) for factor in (1, 1.5, 4)]
        reached = np.maximum.accumulate([lognormal(*curve) for curve in curves[::-1]])[::-1]
        states = reached - np.vstack([reached[1:], np.zeros(len(EDGES))])
        rows = zip(NPR_STATES.items(), curves, strict=True)
        keys = ("name", "volume_loss", "p_death", "median", "dispersion")
        building = {"states": [dict(zip(keys, (name, *own[1:], *curve), strict=True)) for (name, own), curve in rows]}
    else:
        building, collapse = random_capacity(rng, median)
        if kind == "tree":
            building, collapse = {"median": median, "dispersion": 0.4}, 0
            choices = {"median": {median / 3: 0.05, median: 0.95}, "dispersion": {0.2: 0.5, 0.6: 0.5}}
            for (own_median, first), (dispersion, second) in product(*(each.items() for each in choices.values())):
                collapse += first * second * lognormal(own_median, dispersion)
            tree["logic_tree"] = [
                {"name": key, "keys": [f"building.{key}"], "values": list(each), "weights": list(each.values())}
                for key, each in choices.items()
            ]
        states = np.outer([share for share, _, _ in NPR_STATES.values()], collapse)
    _, losses, deaths = np.transpose(list(NPR_STATES.values()))
    outcomes = {"collapse_probability": states.sum(axis=0).clip(0, 1), "volume_loss": losses @ states}
    outcomes |= {"individual_risk": deaths @ states, "states.CS1": states[0], "states.CS3": states[2]}
    if kind != "tree" and rng.random() < 0.4:
        curve, count, correlation = (median * rng.uniform(0.2, 1), 0.5), choose(rng, 1, 3), choose(rng, 0, 0, 0.6)
        chimney = {"name": "chimney", "count": count, "p_death": 0.02, "median": curve[0], "dispersion": curve[1]}
        building |= {"falling_objects": [chimney], "correlation": correlation}
        collapse, falls = outcomes["collapse_probability"], lognormal(*curve)
        outcomes["individual_risk"] += death_by_object(collapse, falls, count, 0.02, correlation)
    return {"building": building, **tree}, outcomes


def reference_values(rates, outcomes, unbounded):
    """The last bin holds the unbounded motions of a curve whose tail counts as collapse."""
    above = np.r_[rates[1:], 0]
    largest = np.exp(-above) * -np.expm1(above - rates)
    outcomes = {name: np.r_[given[:-1], unbounded[name]] for name, given in outcomes.items()}
    values = {name: float(largest @ given) for name, given in outcomes.items()}
    return values | {"collapse_rate": float((rates - above) @ outcomes["collapse_probability"])}


@dataclass
class RandomScenario:
    keys: dict
    options: dict
    reference: dict


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    hazard, rates = random_curve(rng) if rng.random() < 0.3 else random_sources(rng)
    # The median lies at a random return period, from the very frequent to the very end of the curve.
    rate = min(log_uniform(rng, 1e-9, choose(rng, 1e-3, 1e-3, 30)), rates[0] / 2)
    median = float(np.clip(np.exp(EDGES[np.argmax(rates < rate)] - 0.02), 2e-3, 30))
    keys, outcomes = random_building(rng, median)
    keys["hazard"] = hazard
    if "curve" not in hazard:
        keys["site"] = {"lon": 0, "lat": 0, "vs30": 800}
    last = np.array([0, 0, 1] if "states" in keys["building"] else [share for share, _, _ in NPR_STATES.values()])
    _, losses, deaths = np.transpose(list(NPR_STATES.values()))
    unbounded = dict(zip(outcomes, [1, losses @ last, deaths @ last, last[0], last[2]], strict=True))
    factors = np.ones(1)
    if rng.random() < 0.4:
        keys["period"] = {"start": 2030, "years": choose(rng, 3, 50)}
        factors = np.ones(keys["period"]["years"])
        if rng.random() < 0.5:
            factors[2:] = 0.3
            hazard["activity"] = {"years": [2030, 2032], "factors": [1, 0.3]}
    reference = reference_values(rates, outcomes, unbounded)
    if "period" in keys:
        whole = reference_values(factors.sum() * rates, outcomes, unbounded)
        reference |= {f"period.{name}": whole[name] for name in ("collapse_probability", "individual_risk")}
    options = {"precision": choose(rng, 0.005, 0.005, 0.02)}
    if rng.random() < 0.2 and rates[0] < 5:
        options = {"years": 10**6}
    return RandomScenario(keys, options | {"seed": seed}, reference)
