"""Models, from a caller's `Model` to a `Setup` that binds one to a fleet."""
