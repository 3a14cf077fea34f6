"""What a fitted model implies: the response to a push, and the future of a series."""
