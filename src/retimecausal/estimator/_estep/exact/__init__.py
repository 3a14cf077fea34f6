"""The E-step of a linear Gaussian model, through the Cholesky factor of a banded precision."""
