"""The GMPEs of OpenQuake's hazardlib, for users who have installed it."""
