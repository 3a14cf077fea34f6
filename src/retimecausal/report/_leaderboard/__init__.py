"""Leaderboards: merge results, rank their rows, and set the ranking in each format."""
