"""How often earthquakes occur: magnitude distributions, catalogues, gridded forecasts and their change in time."""
