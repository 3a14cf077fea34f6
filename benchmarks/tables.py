"""Rewrite the tables of docs/results.md and the README, and its picture, from comparisons/.

A table stands between ``<!-- table: ... -->`` and ``<!-- end -->``. The opening comment lists what
it shows, parted by semicolons: a comparison and a score, and then words that keep only the columns
whose title has them all. The word ``paper`` adds the paper's figures, in brackets; ``ours`` keeps
only the default estimator, on all its seeds. Otherwise means are over the seeds that all rows ran,
or with ``all`` over each row's own. ``side`` puts requests that ``ours`` turned side by side.
``turned`` gives each setting a row, as ``ours`` does, and leaves the references out.
``best`` shows three lines: the default estimator, and by name the best rival and the best reference
(which stays when turned). A request for one column may end in ``as`` and a title for that column.
"""

import re
import tomllib
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from retimecausal.compare import read_results

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "docs/results.md"]
PAPER = tomllib.loads((ROOT / "benchmarks/paper_figures.toml").read_text())
BLOCK = re.compile(r"(<!-- table: (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)
FORMS = {"paper", "ours", "turned", "best", "all", "side"}
LOWER_IS_BETTER = {"imputation_error", "shd", "sid", "false_discovery_rate", "false_self_loops"}


def means(comparison, score, only_ours=False, all_seeds=False):
    """A frame of methods by settings. A setting in which a run failed has no mean."""
    runs = read_results(ROOT / "comparisons" / comparison).table
    if only_ours:
        runs = runs[runs["method"] == "retimecausal"]
    shared = set.intersection(*(set(seeds) for _, seeds in runs.groupby("label")["seed"]))
    runs = runs[runs["seed"].isin(shared) | all_seeds]
    names = runs["dataset"].str.replace(
        r"^synthetic/|^(?!petshop|causrca)\w+/(?=\D)|-gaussian|-laplace", "", regex=True
    )
    maskers = runs["masker"].str.replace(r"^(mcar|none)$| \(.*", "", regex=True)
    setting = (names + ", " + runs["rate"].map("{:.0%} ".format) + maskers).str.strip()
    groups = runs.groupby(["label", setting], sort=False)
    table = groups[score].mean().where(groups["status"].agg(lambda status: (status == "ok").all()))
    table = table.unstack().reindex(index=runs["label"].unique(), columns=setting.unique())
    references = set(runs.loc[runs["reference"], "label"])
    return table.loc[sorted(table.index, key=references.__contains__)]


def cells(request):
    """The text of one request's columns, with the best of each in bold."""
    request, _, title = request.partition(" as ")
    comparison, score, *words = request.split()
    table = means(comparison, score, "ours" in words, "all" in words).dropna(how="all")
    if "best" in words:
        text = best_cells(table, score)
    elif "turned" in words:
        text = all_cells(table[~table.index.str.startswith("null")], score)
    else:
        text = all_cells(table, score)
    for label, figures in PAPER[comparison].items() if "paper" in words else ():
        for column, figure in zip(text.columns, figures, strict=True):
            text.loc[label, column] += f" [{figure:.3f}]"
    wanted = [word for word in words if word not in FORMS]
    text = text[[column for column in text if all(_has(column, word) for word in wanted)]]
    if title and text.shape[1] != 1:
        raise ValueError(f"{request.strip()!r} must give one column, not {list(text.columns)}")
    return text.set_axis([title.strip()], axis=1) if title else text, score


def _has(title, word):
    """A share must match whole, so that 0% is not found in 50%."""
    return word in (title.split() if word.endswith("%") else title)


def all_cells(table, score):
    text = table.map("{:.3f}".format).where(table.notna(), "–")
    if len(table) > 3 and score != "false_positive_rate":
        text = text.where(~is_best(table, score), "**" + text + "**")
    return text


def best_cells(table, score):
    """Ours, the best rival and the best reference. The paper's algorithm counts as a rival."""
    references = table.index.str.startswith("null")
    variants = table.index.str.match(r"retimecausal(?!-)")
    groups = {
        "retimecausal": table[table.index == "retimecausal"],
        "Best rival": table[~variants & ~references],
        "Best reference": table[references],
    }
    bold = is_best(pd.concat(groups.values()), score)
    text = pd.DataFrame("–", list(groups), table.columns)
    for line, group in groups.items():
        for column, scores in group.dropna(axis=1, how="all").items():
            label = scores.idxmin() if score in LOWER_IS_BETTER else scores.idxmax()
            figure = ("**{:.3f}**" if bold.loc[label, column] else "{:.3f}").format(scores[label])
            text.loc[line, column] = figure if label == line else f"`{label}` {figure}"
    return text


def is_best(table, score):
    rounded = table.round(3)
    return rounded == (rounded.min() if score in LOWER_IS_BETTER else rounded.max())


def markdown(requests):
    parts = [cells(request) for request in requests.split(";")]
    if "side" in requests.split():
        columns = {f"`{score}`": text.iloc[0] for text, score in parts}
        return as_markdown(pd.DataFrame(columns, parts[0][0].columns).fillna("–"))
    several = len({score for _, score in parts}) > 1
    frames = [text.add_suffix(f": `{score}`") if several else text for text, score in parts]
    table = pd.concat(frames, axis=1, join="inner")
    if all({"ours", "turned"} & set(request.split()) for request in requests.split(";")):
        table = table.T
    return as_markdown(table)


def as_markdown(table):
    rows = [["", *table.columns], ["---", *["--:"] * table.shape[1]], *table.itertuples(name=None)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def rewritten(page):
    text = page.read_text(encoding="utf-8")
    return BLOCK.sub(lambda match: match[1] + markdown(match[2]) + match[3], text)


def draw():
    table = means("linear", "f1").filter(like="20-20")
    table = table[~table.index.str.startswith("null")].sort_values(table.columns[-1])[::-1]
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    ax = figure.subplots()
    rates = [int(re.search(r"(\d+)%", column)[1]) for column in table]
    for label, scores in table.iterrows():
        ours = label.startswith("retimecausal")
        ax.plot(rates, scores, "o-", label=label, linewidth=2.5 if ours else 1, markersize=4)
    ax.set(xlabel="cells missing (%)", ylabel="F1", ylim=(0, 1.03), xticks=rates)
    ax.set_title("A linear system of 20 variables and 20 links, 2,000 steps", fontsize=11)
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    figure.savefig(ROOT / "docs/results.png", dpi=100)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(rewritten(page), encoding="utf-8")
    draw()
