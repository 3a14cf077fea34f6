import csv
import json
import sys
from pathlib import Path
from statistics import correlation

folder = Path(sys.argv[-1])
problem = json.loads((folder / "problem.json").read_text())
with (folder / "data.csv").open() as file:
    rows = list(csv.DictReader(file))
data = {name: [float(row[name]) for row in rows] for name in rows[0] if name != "series"}

with (folder / "links.csv").open("w") as links:
    links.write("cause,effect,lag,score,link\n")
    for cause in data:
        for effect in data:
            for lag in range(1, problem["max_lag"] + 1):
                size = abs(correlation(data[cause][:-lag], data[effect][lag:]))
                links.write(f"{cause},{effect},{lag},{size},{size > 0.3}\n")
