"""The earthquakes that both samplers draw from, in cells of similar magnitude and distance."""
