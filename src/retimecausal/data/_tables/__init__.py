"""From a table of cells to a series: which column is what."""
