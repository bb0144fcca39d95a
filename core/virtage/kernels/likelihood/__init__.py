"""The log-likelihood: a filter for any model, and faster sums for most."""
