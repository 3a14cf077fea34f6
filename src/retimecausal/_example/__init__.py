"""The example file, which scripts/example_file.py generates."""

from pathlib import Path


def example_file() -> Path:
    """The path of ``river.csv``, a small messy table to try the package on.

    It holds six weeks of hourly readings from an invented river station. Its true links are
    rain → level at lag 2, and at lag 1 level → turbidity, air_temp → water_temp and
    water_temp → oxygen. All but rain and turbidity also follow their own last value.
    ``retime example`` copies the file to the working directory.
    """
    return Path(__file__).with_name("river.csv")
