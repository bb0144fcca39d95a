"""Each way to find an estimate, and to simulate and refit one like it."""
