"""A whole fit: its stages in order, and its results in the user's units."""
