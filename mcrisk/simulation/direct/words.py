"""The size of the random integers by which years are screened. NumPy and the compiled kernel must agree on it."""

HALF_WORD_BITS = 16
