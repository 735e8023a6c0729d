"""The risk integral, its inverse for a required capacity, and the error from a resistance formula."""
