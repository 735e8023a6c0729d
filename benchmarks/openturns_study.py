"""Sobol' indices of the individual risk in OpenTURNS, from the closed form on a power-law hazard. Prints JSON."""

import json

import numpy as np
import openturns as ot

SIZE, REPEATS = 2**16, 16
NAMES = ["building.median", "building.dispersion", "building.states.CS1.p_death", "logic_tree.capacity"]

inputs = ot.JointDistribution(
    [
        ot.LogNormal(np.log(2), 0.2),
        ot.Uniform(0.3, 0.7),
        ot.LogUniform(np.log(0.03), np.log(0.3)),
        ot.FiniteDiscreteDistribution([[0.8], [1.0], [1.3]], [0.3, 0.4, 0.3]),
    ]
)
formula = "(0.9 * p + 0.032) * 1e-6 * (median * factor)^(-3) * exp(4.5 * beta^2)"
risk = ot.SymbolicFunction(["median", "beta", "p", "factor"], [formula])
runs = []
for _ in range(REPEATS):
    design = ot.SobolIndicesExperiment(inputs, SIZE).generate()
    analysis = ot.SaltelliSensitivityAlgorithm(design, risk(design) * 1e6, SIZE)
    runs.append([list(analysis.getFirstOrderIndices()), list(analysis.getTotalOrderIndices())])
pairs = np.stack([np.mean(runs, axis=0), np.std(runs, axis=0, ddof=1) / REPEATS**0.5], axis=-1).tolist()
print(
    json.dumps(
        {kind: dict(zip(NAMES, rows, strict=True)) for kind, rows in zip(["first", "total"], pairs, strict=True)}
    )
)
