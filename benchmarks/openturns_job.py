"""A failure rate to 0.1% in OpenTURNS: FORM, then importance sampling at its design point. Prints JSON.

The flagship's north zone with Atkinson2015 for PGA, and a capacity with a median of 3 g and a dispersion of 0.6.
"""

import json
import math
import time

import openturns as ot

started = time.perf_counter()
variables = ot.JointDistribution(
    [
        ot.TruncatedDistribution(ot.Exponential(0.83 * math.log(10), 1.5), ot.Interval(1.5, 5.0)),
        ot.Uniform((6.62 - 6.747) * 66.40, (6.88 - 6.747) * 66.40),
        ot.Uniform((53.27 - 53.331) * 111.19, (53.39 - 53.331) * 111.19),
        ot.Normal(),
        ot.Normal(math.log(3), 0.6),
    ]
)
formula = """
var r := sqrt(x^2 + y^2 + 9 + max(1, 10^(0.43 * m - 1.72))^2);
margin := c - ln(10) * (-2.376 + 1.818 * m - 0.1153 * m^2 - 1.752 * log10(r) - 0.002 * r + 0.37 * e) + ln(980.665);
"""
margin = ot.SymbolicFunction(["m", "x", "y", "e", "c"], ["margin"], formula)
failure = ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(variables)), ot.Less(), 0)
solver = ot.Cobyla()
solver.setMaximumCallsNumber(10_000)
solver.setStartingPoint([4, 0.5, 0.5, 2, 0.5])
form = ot.FORM(solver, failure)
form.run()
sampler = ot.PostAnalyticalImportanceSampling(form.getResult())
sampler.setBlockSize(20_000)
sampler.setMaximumOuterSampling(10**6)
sampler.setMaximumCoefficientOfVariation(0.001)
sampler.run()
result = sampler.getResult()
rate, error = 12 * result.getProbabilityEstimate(), 12 * result.getStandardDeviation()
print(json.dumps({"seconds": time.perf_counter() - started, "rate": rate, "error": error}))
