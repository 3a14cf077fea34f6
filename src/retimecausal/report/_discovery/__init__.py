"""The report on one discovery."""
