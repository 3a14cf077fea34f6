"""The results folder: its stored runs, its table and its manifest."""
