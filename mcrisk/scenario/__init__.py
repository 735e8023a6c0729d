"""The scenario: everything that a user states."""
