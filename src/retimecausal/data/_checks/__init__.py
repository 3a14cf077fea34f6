"""What is looked for in a series before a fit."""
