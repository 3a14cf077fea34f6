"""Write the example file that comes with the package: six weeks at an invented river station.

Rain raises the river two hours later, and the river clouds the water an hour after that, up to a
limit. The air warms the water, and warm water holds less oxygen. The sun gives the air a daily
cycle, and through the water plants gives the oxygen one too, which is no link between the two.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FILE = Path(__file__).parent.parent / "src/retimecausal/_example/river.csv"
HOURS, WARM_UP = 6 * 7 * 24, 48
DECIMALS = {"rain": 1, "level": 1, "turbidity": 1, "air_temp": 1, "water_temp": 2, "oxygen": 2}


def simulate(rng):
    """Hourly values in mm, cm, NTU, °C, °C and mg/l."""
    steps = WARM_UP + HOURS
    sun = np.sin(2 * np.pi * (np.arange(steps) - 8) / 24)
    rain = rng.exponential(1.5, steps) * (rng.random(steps) < 0.3)
    noise = np.array([[2.0], [1.5], [0.8], [0.15], [0.1]]) * rng.standard_normal((5, steps))
    level, turbidity, air, water, oxygen = noise
    for t in range(2, steps):
        level[t] += 0.7 * level[t - 1] + 3 * rain[t - 2]
        turbidity[t] += 10 * np.tanh((level[t - 1] - 4) / 8)
        air[t] += 0.8 * air[t - 1] + 1.2 * sun[t]
        water[t] += 0.6 * water[t - 1] + 0.15 * air[t - 1]
        oxygen[t] += 0.4 * oxygen[t - 1] - 0.25 * water[t - 1] + 0.3 * sun[t]
    values = np.array([rain, 80 + level, 20 + turbidity, 15 + air, 12 + water, 10 + oxygen])
    return pd.DataFrame(values.T[WARM_UP:], columns=list(DECIMALS))


def logged(values, rng):
    """The text that a logger with a poor clock and poor sensors would export."""
    cells = pd.DataFrame(
        {name: values[name].map(f"{{:.{n}f}}".format) for name, n in DECIMALS.items()}
    )
    cells = cells.mask(rng.random(cells.shape) < 0.12, "")
    cells.loc[rng.random(HOURS) < 0.03, "turbidity"] = "NaN"
    cells.loc[600:660, "oxygen"] = "-9999"  # The probe is away for repair.
    late = pd.to_timedelta(rng.integers(0, 150, HOURS), unit="s")
    cells.insert(0, "time", pd.date_range("2024-05-01", periods=HOURS, freq="h") + late)
    cells = cells.drop(range(300, 318))  # A power cut.
    title = "# An invented river station: mm, cm, NTU, deg C, deg C, mg/l\n"
    return title + cells.to_csv(index=False, lineterminator="\n")


def text():
    rng = np.random.default_rng(0)
    return logged(simulate(rng), rng)


if __name__ == "__main__":
    FILE.write_text(text(), encoding="utf-8", newline="\n")
