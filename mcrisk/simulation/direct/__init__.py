"""Direct simulation of one year after another, with exact thinning. `sampler.py` outlines the method."""
