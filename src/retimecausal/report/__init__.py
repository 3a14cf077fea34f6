"""What people read: leaderboards of a comparison, and the report on one discovery."""

from retimecausal.report._leaderboards import write_leaderboards

__all__ = ["write_leaderboards"]
