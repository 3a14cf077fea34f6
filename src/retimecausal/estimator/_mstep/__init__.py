"""The M-step: better parameters for a given graph."""
