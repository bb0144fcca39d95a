"""Datasets that grow: later orders are read as the first ones were, and settled with them."""
