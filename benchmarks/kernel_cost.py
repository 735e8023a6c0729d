"""Seconds to compile the kernel, and nanoseconds a year of it and of its random numbers alone. Prints JSON."""

import json
import time
import timeit

import numba
import numpy as np

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.simulation.direct.kernel import LANES, Words, compile_screening, draw_two_words
from mcrisk.simulation.direct.sampler import YearBlocks
from mcrisk.simulation.direct.thinning import Thinning
from mcrisk.simulation.earthquakes.population import build_population
from mcrisk.simulation.streams import Streams


@numba.njit(error_model="numpy")
def random_alone(state: Words, years: int) -> Words:
    mixed = np.zeros(LANES, np.uint32)
    for _ in range(0, years, LANES):
        for lane in range(LANES):
            first, second = draw_two_words(state, lane)
            mixed[lane] ^= first ^ second
    return mixed


started = time.perf_counter()
kernel = compile_screening()
costs = {"compile": time.perf_counter() - started}
case = build_case(mcrisk.load("groningen"))
thinning = Thinning.of(build_population(case.hazard_model(), case.site), case.structure, thin=True)
block = YearBlocks.of(thinning, case.structure, Streams(0), 10**9, keep=False)
state = np.random.default_rng(0).integers(2**32, size=4 * LANES, dtype=np.uint32)
found = np.empty((2 * block.expected_kept_years, 3), np.int64)
for name, call in [
    ("kernel", lambda: kernel(state, block.size, block.product_limit, found)),
    ("random", lambda: random_alone(state, block.size)),
]:
    costs[name] = 1e9 * min(timeit.repeat(call, number=1, repeat=20)) / block.size
print(json.dumps(costs))
