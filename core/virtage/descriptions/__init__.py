"""Finds the components that orders name in free text, as keyword rules."""
