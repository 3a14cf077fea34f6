"""What people read: leaderboards of a comparison, and the report on one discovery."""

from retimecausal.report._discovery.folder import check_discovery_folder, write_discovery
from retimecausal.report._leaderboard.folder import write_leaderboards, write_overview

__all__ = ["check_discovery_folder", "write_discovery", "write_leaderboards", "write_overview"]
