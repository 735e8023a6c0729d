"""The checks that tell a reader how far a result can be trusted."""
