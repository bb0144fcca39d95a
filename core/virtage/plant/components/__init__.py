"""The components of a plant: their shares of its orders, and their lives."""
