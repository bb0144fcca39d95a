"""Event histories, from a caller's dicts to a `Fleet`."""
