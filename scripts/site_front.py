"""The front page of the leaderboards: the main benchmarks, one ranking, and then all the others."""

import textwrap
import tomllib
from dataclasses import replace

from retimecausal.report._leaderboard.board import TIME, build_board
from retimecausal.report._leaderboard.captions import verdict
from retimecausal.report._leaderboard.markdown import escape
from retimecausal.report._leaderboard.merge import merge
from retimecausal.report._leaderboard.provenance import STALE
from retimecausal.report._leaderboard.selection import Selection
from retimecausal.report._leaderboard.tables import (
    ABSENT,
    CAPPED,
    UNFINISHED,
    best_of,
    mean_text,
    p_text,
    record_text,
    seconds_text,
)

# The columns of the first table: a heading, a comparison and one of its data sets.
MAIN = [
    ("CausalRivers", "causalrivers", "causalrivers/flood/random_10 (sample=1)"),
    ("NetSim sim2", "netsim", "netsim/sim2"),
    ("NetSim sim3", "netsim", "netsim/sim3"),
    ("CausalTime Medical", "causaltime", "causaltime/medical"),
    ("CausalTime Traffic", "traffic", "causaltime/traffic"),
    ("Medical, lags to 22", "medical-long-lags", "causaltime/medical, lags to 22"),
    ("Traffic, lags to 22", "traffic-long-lags", "causaltime/traffic, lags to 22"),
]
SCORES, RATES = {"f1": "F1", "auroc": "AUROC"}, (0.2, 0.6)
# Each benchmark's data once: a second lag bound or sample of it would be no further evidence.
RANKED = [
    *("causalrivers", "netsim", "causaltime", "traffic", "petshop", "it-monitoring", "causrca"),
    *("feedback", "finance", "dream3"),
]
QUESTIONS = {
    "Who leads on the main benchmarks?": ["causalrivers", "netsim", "causaltime", "traffic"],
    "Does that hold at other lags and sizes?": [
        *("medical-long-lags", "traffic-long-lags", "medical-generated", "causalrivers-long-lags"),
        *("flood", "flood-long-lags", "netsim-subjects"),
    ],
    "Do the methods work on measured systems?": ["petshop", "it-monitoring", "causrca"],
    "And on other simulated benchmarks?": ["feedback", "finance", "dream3"],
    "How many gaps can they bear?": ["linear", "gaps", "long-series", "continuous-time"],
    "Which kinds of link do they find?": [
        *("lags", "functions", "even-function", "sizes", "dynamics", "persistence"),
    ],
    "What misleads them?": ["nuisances", "hidden-drivers", "sortability"],
    "Can their p-values be trusted?": ["calibration", "nuisance-calibration"],
    "How does the paper's algorithm behave?": ["sensitivity", "coevolution"],
}

OPENING = """\
---
hide: [toc]
---

# Published leaderboards

Methods that find causal links in time series with gaps, on the same data and masks.
[Results](../results.md) gives the protocol, and you can [add your own method](../own-method.md).
"""
KEY = f"""\
A cell has the mean, its 95% interval, and the CPU seconds of a run, on the seeds that all rows of
its comparison share. Bold is the best mean. The best reference is the best rule that learns no
links. A tuned row's options were [chosen on other problems](../compare.md#tuning), and its
comparison's page names them. The long lags come from
[how CausalTime was generated](../datasets.md#causaltime).

{ABSENT} not run; {CAPPED}: every run passed the limit on CPU time; {UNFINISHED} some runs did not
finish; {STALE} stale, so today's code may not reproduce it.
"""


def front_page(comparisons, folder):
    """The Markdown, from each comparison's results by name, and the specifications' folder."""
    sections = [main_tables(comparisons), overall_ranking(comparisons, folder), index(comparisons)]
    return "\n\n".join([OPENING, *filter(None, sections)]) + "\n"


def main_tables(comparisons):
    boards = {
        name: build_board(merge([comparisons[name]], Selection(scores=list(SCORES))))
        for name in {name for _, name, _ in MAIN} & comparisons.keys()
    }
    columns = [(f"[{x}]({name}.html)", boards[name], d) for x, name, d in MAIN if name in boards]
    if not columns:
        return ""
    tables = {
        f"{title}, {rate:.0%} missing": main_table(columns, score, rate)
        for score, title in SCORES.items()
        for rate in RATES
    }
    return f"## The main benchmarks\n\n{tabs(tables)}\n\n{KEY}"


def main_table(columns, score, rate):
    """A line for each method, in the order of their names, and one for the best reference."""
    cells = [column_cells(board, score, (dataset, "mcar", rate)) for _, board, dataset in columns]
    labels = {label for column in cells for label in column} - {None}
    lines = [
        [escape(label) if label else "*Best reference*", *(c.get(label, ABSENT) for c in cells)]
        for label in [*sorted(labels, key=lambda x: (not x.startswith("retimecausal"), x)), None]
    ]
    return table(["Method", *(heading for heading, _, _ in columns)], lines)


def column_cells(board, score, setting):
    """By label; the best reference is under ``None``."""
    found = {x: e for x in board.labels if (e := board.estimates[score].get((setting, x)))}
    best = best_of(board, score, found)

    def cell(label, below):
        mean, sign, interval = mean_text(found[label], 2).partition(" ±")
        shown = f"**{mean}**" if label in best else mean
        mark = board.provenance.mark(label)
        return f"{shown}<small>{sign}{interval}</small>{mark}<br><small>{escape(below)}</small>"

    cells = {}
    for label in found.keys() - board.references:
        time = board.estimates[TIME][setting, label]
        cells[label] = cell(label, f"{seconds_text(time)} s" if time.scored else "")
    if references := [x for x in found if x in board.references and found[x].scored]:
        leader = max(references, key=lambda label: found[label].mean)
        cells[None] = cell(leader, leader)
    return cells


def overall_ranking(comparisons, folder):
    """The methods that every benchmark's specification has, wherever all of them have results."""
    names = [name for name in RANKED if name in comparisons]
    if not names:
        return ""
    asked = set.intersection(*(labels_in(folder / f"{name}.toml") for name in names))
    merged = merge([comparisons[name] for name in names], Selection(scores=list(SCORES)))
    runs = merged.runs[merged.runs["label"].isin(asked) | merged.runs["reference"]]
    # A row that still lacks a third of the data sets would take them away from the others.
    reach = runs.groupby("label")["dataset"].transform("nunique")
    runs = runs[3 * reach > 2 * runs["dataset"].nunique()]
    rows = runs.groupby(["dataset", "masker", "rate"])["label"].transform("nunique")
    complete = runs[rows == runs["label"].nunique()]
    if complete.empty:
        return ""
    merged = replace(merged, runs=complete)
    tables = {f"By {x}": ranking_table(build_board(merged, score)) for score, x in SCORES.items()}
    titles = [results.manifest.get("title", results.folder.name) for results in merged.sources]
    counts = complete.groupby("source")["dataset"].nunique()
    text = (
        f"The methods that ran on all of {counts.sum()} data sets, each of which weighs the same: "
        f"{'; '.join(titles[n] + f' ({count})' * (count > 1) for n, count in counts.items())}. "
        "W–T–L counts the data sets won, tied and lost against the first row."
    )
    if waiting := [titles[n] for n in runs.drop(complete.index)["source"].unique()]:
        text += f" Left out, wholly or in part, until every row has results: {'; '.join(waiting)}."
    if absent := sorted(asked - set(complete["label"])):
        text += f" Not yet run on enough of them: {', '.join(absent)}."
    return f"## All benchmarks together\n\n{escape(text)}\n\n{tabs(tables)}"


def labels_in(specification):
    """Of the rows that have a label of their own, or no option."""
    return {
        entry.get("label") or " + ".join(filter(None, [entry["method"], entry.get("imputer")]))
        for entry in tomllib.loads(specification.read_text(encoding="utf-8"))["methods"]
        if "tune" not in entry and ("label" in entry or "options" not in entry)
    }


def ranking_table(board):
    ranking, lines = board.rankings[board.metric], []
    for label, rank in ranking.mean_ranks.items():
        name, duel = (
            escape(board.provenance.name(label)),
            ranking.duels.get((label, board.labels[0])),
        )
        lines.append(
            [
                f"{ranking.place(label)}\\. "
                + (f"*{name}*" if label in board.references else name),
                f"{rank:.2f}",
                mean_text(board.overall[board.metric][label], 2),
                record_text(duel),
                escape(p_text(duel)),
                escape(seconds_text(board.overall[TIME][label])),
            ]
        )
    header = ["Method", "Mean rank", f"Mean {SCORES[board.metric]}", "W–T–L", "p", TIME]
    return f"{table(header, lines)}\n\n{escape(verdict(board, board.metric))}"


def index(comparisons):
    """Every comparison, under the question that it answers."""
    listed = {name for names in QUESTIONS.values() for name in names}
    groups = QUESTIONS | {"What else was compared?": sorted(comparisons.keys() - listed)}
    blocks = [
        "## Every comparison",
        "Each page has every score and the head-to-head records. The [overview](overview.html) "
        "shows all their data sets at once. The name in code is what `retime join` takes.",
    ]
    for question, names in groups.items():
        if lines := [entry(name, comparisons[name]) for name in names if name in comparisons]:
            blocks += [f"### {question}", "\n".join(lines)]
    return "\n\n".join(blocks)


def entry(name, results):
    title, description = (
        results.manifest.get("title", name),
        results.manifest.get("description", ""),
    )
    return f"- [{escape(title)}]({name}.html) (`{name}`). {escape(description)}".strip()


def table(header, lines):
    rows = [header, ["---", *["--:"] * (len(header) - 1)], *lines]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def tabs(contents):
    return "\n\n".join(
        f'=== "{title}"\n\n{textwrap.indent(text, "    ")}' for title, text in contents.items()
    )
