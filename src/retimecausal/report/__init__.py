"""What people read: leaderboards of a comparison, and the report on one discovery."""

__all__: list[str] = []
