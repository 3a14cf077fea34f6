"""The built-in loaders, maskers and scorers."""
