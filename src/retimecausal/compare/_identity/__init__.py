"""What makes two problems, or two runs, the same."""
