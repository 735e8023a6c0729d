"""Many runs at once: uncertainty studies, batches and validation."""
