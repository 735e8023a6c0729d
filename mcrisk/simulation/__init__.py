"""The two samplers. Nothing here uses an integrated result."""
