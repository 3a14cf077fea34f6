"""Dates in every spelling, and the regular grid that readings are placed on."""
