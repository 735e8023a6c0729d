"""The bridge to the GMPEs of OpenQuake's hazardlib, where the user has installed it."""
