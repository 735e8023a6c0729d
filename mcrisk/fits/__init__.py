"""Models fitted to users' data: zones to a catalogue, fragility to stripes."""
