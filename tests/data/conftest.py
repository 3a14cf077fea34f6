import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def clean():
    """Twenty days of three variables, every six hours, with numbers on both sides of 1,000."""
    rng = np.random.default_rng(0)
    values = (rng.standard_normal((80, 3)) * [1, 3000, 10]).round(2)
    values[5::7, 1] = np.nan
    index = pd.date_range("2024-01-03", periods=80, freq="6h", name="time")
    return pd.DataFrame(values, index=index, columns=["Température", "flow rate", "z"])


@pytest.fixture
def saved(tmp_path):
    """A function that writes text or bytes to a file, and returns its path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
