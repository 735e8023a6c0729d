"""Uncertainty studies: their time with a logic tree, and their Sobol' indices beside those of OpenTURNS."""

import math
from collections.abc import Iterator

from measure import HERE, Bench, Row, agreement, mcrisk


def with_tree(bench: Bench) -> Iterator[Row]:
    scenario = HERE / "jobs/study-tree.toml"
    yield bench.in_imports("A study of eight inputs and a tree of 100 paths", mcrisk("study", scenario, "--json"), 10)
    # An input on a source needs a new hazard integral at every point.
    on_zone = scenario.read_text().replace(
        '"hazard.motion_factor" = { distribution = "lognormal", median = 1,',
        '"hazard.zones.north.rate" = { distribution = "lognormal", median = 12,',
    )
    (bench.folder / "study-zone.toml").write_text(on_zone)
    timed = bench.once(*mcrisk("study", "study-zone.toml", "--json"))
    yield bench.in_imports("The same with one of the inputs on a zone", timed)


def openturns(bench: Bench) -> Iterator[Row]:
    assert bench.peers
    theirs = bench.once(bench.peers / "bin/python", HERE / "openturns_study.py").json
    ours = bench.once(*mcrisk("study", HERE / "jobs/study-peer.toml", "--json")).json["individual_risk"]
    comparisons = []
    for kind, indices in theirs.items():
        for name, (index, error) in indices.items():
            own_index = ours[f"sobol_{kind}"][name]
            answers = agreement(own_index, index, math.hypot(ours[f"sobol_{kind}_errors"][name], error))
            comparisons.append((abs(own_index - index), f"the largest of 8 is the {kind} index of {name}: {answers}"))
    difference, detail = max(comparisons)
    yield Row("Sobol' indices against OpenTURNS", difference, "apart", detail)
