"""Rounds of the three steps, and the state that they carry."""
