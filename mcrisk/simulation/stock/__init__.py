"""Many buildings under the same earthquakes."""
