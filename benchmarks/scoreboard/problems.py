"""The development problems. Published results use other seeds, and other files too."""

from pathlib import Path
from typing import Any, NamedTuple

from components import CASES

FIRST_SEED = 100
SYSTEM = {"persistence": [0.4, 0.8], "weight_range": [0.25, 0.5]}
ALONE = "sensor_noise", "cycle", "drift", "trend", "level_shifts", "hidden_driver", "volatility"
FIVE = dict.fromkeys(("sensor_noise", "cycle", "drift", "trend", "hidden_driver"), True)


class Group(NamedTuple):
    """Data sets that share their masks, their number of seeds and their scores.

    Attributes:
        twice: Whether each problem is fitted with two random states, to see how they agree.
    """

    datasets: list[dict[str, Any]]
    rates: list[float]
    seeds: int
    scorers: tuple[str, ...] = ("f1", "auroc")
    twice: bool = False

    def specification(self) -> dict[str, Any]:
        return {
            "plugins": [str(Path(__file__).with_name("components.py"))],
            "seeds": list(range(FIRST_SEED, FIRST_SEED + self.seeds)),
            "scorers": list(self.scorers),
            "datasets": self.datasets,
            "masks": [{"masker": "mcar", "rates": self.rates}],
            "methods": [{"method": m} for m in ("retimecausal", "reseeded")[: 1 + self.twice]],
        }


def entry(loader: str, name: str, label: str = "", **options: Any) -> dict[str, Any]:
    return {"loader": loader, "name": name, "label": label or name, "options": options}


def system(label: str, links: int = 12, **nuisances: bool) -> dict[str, Any]:
    return entry("synthetic", f"LR-gaussian-10-{links}-2", label, **SYSTEM, **nuisances)


CALIBRATED, NULL = ("f1", "false_positive_rate"), ("false_positive_rate", "shd")
AUTO = {"max_lag": "auto"}
GROUPS = {
    "nuisances": Group(
        [*(system(name, **{name: True}) for name in ALONE), system("products", 0, products=True)],
        [0, 0.5],
        3,
        CALIBRATED,
    ),
    "five": Group([system("five nuisances", **FIVE)], [0, 0.5], 8, CALIBRATED),
    "calibration": Group(
        [
            *(system(name, 0, **{name: True}) for name in ("sensor_noise", "drift", "volatility")),
            system("five nuisances", 0, **FIVE),
        ],
        [0, 0.5],
        3,
        NULL,
    ),
    "clean": Group(
        [
            entry("synthetic", "LR-gaussian-20-20-2"),
            entry("synthetic", "LR-gaussian-10-10-2", "persistence 0.9", persistence=0.9),
            entry("synthetic", "TANH-20-40"),
            entry("synthetic", "SIN-10-10"),
            entry("synthetic", "BUMP-10-10"),
            entry("lorenz96", "10", "Lorenz-96"),
        ],
        [0.6],
        4,
        CALIBRATED,
    ),
    "continuous": Group([entry("continuous-time", "10-12", "continuous time")], [0, 0.5], 5),
    "netsim": Group([entry("netsim", "sim1"), entry("netsim", "sim2")], [0.2, 0.6], 2),
    "feedback": Group(
        [entry("feedback", f"Network{k}_amp", subjects=10) for k in (1, 4, 6)], [0, 0.5], 2
    ),
    "finance": Group([entry("finance", "random-rels_20_1A")], [0, 0.5], 2),
    "no cause": Group([entry("finance", "nocause")], [0.5], 1, ("shd",)),
    "rivers": Group(
        [entry("causalrivers", "flood/random_10", "ten gauges", sample=1)],
        [0.2, 0.6],
        4,
        twice=True,
    ),
    "causaltime": Group([entry("causaltime", "medical", series=120)], [0.2, 0.6], 1),
    "servers": Group(
        [entry("petshop", "low_traffic"), entry("it-monitoring", "antivirus")], [0], 1
    ),
    "textbook": Group([entry("textbook", "textbook") | AUTO], [0], 1, ("recall", "absurd")),
    "cases": Group([entry("cases", name) | AUTO for name in CASES], [0], 3, ("f1",)),
}
