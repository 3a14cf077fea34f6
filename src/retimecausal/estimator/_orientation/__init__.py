"""Directions of the links within one time step."""
