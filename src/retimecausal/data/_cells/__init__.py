"""Tables of cells, and the values that cells stand for."""
