"""Perform tasks in worker processes, on this machine or on a cluster, within their limits."""
