"""The two Monte Carlo samplers of docs/method.md. Nothing here uses an integrated result.

Start with `importance/sampler.py` (section 2) or `direct/sampler.py` (section 3). Both draw from `earthquakes/`, take
their random numbers from `streams.py`, and report their results with the intervals of `estimate.py`.
"""
