import csv
import re

import numpy as np
from markdown_it import MarkdownIt

AWKWARD = "=a|b *c* _d_ <i>e</i> [f](g) `h` &amp; 5% #1 {x} \\ ~~y~~ pc_alpha"


def test_markdown_keeps_a_label_as_text(runs, results, written):
    board = written(results(runs(AWKWARD, [0.5, "failed"], dataset="<b>d</b>", reason="a\n|b")))
    tokens = MarkdownIt("gfm-like", {"linkify": False}).parse(board.markdown)
    inline = [token.children for token in tokens if token.children]
    assert {part.type for parts in inline for part in parts} <= {"text", "softbreak"}
    texts = ["".join(part.content or " " for part in parts) for parts in inline]
    assert AWKWARD in texts
    assert f"{AWKWARD}: failed in 1 of 2 runs, on <b>d</b>. Reason: a |b" in texts


def test_latex_escapes_a_label_and_keeps_its_columns(runs, results, written):
    latex = written(results(runs(AWKWARD, [0.5, 0.7]), runs("b", [0.1, 0.2]))).text(
        "leaderboard.tex"
    )
    assert r"5\% \#1 \{x\} \textbackslash{}" in latex
    assert r"\textbf{0.600 $\pm$1.271}" in latex
    assert latex.isascii()
    columns = len(re.search(r"begin\{tabular\}\{(\w+)\}", latex)[1])
    rows = [line for line in latex.splitlines() if line.endswith(r"\\")]
    assert [len(re.split(r"(?<!\\)&", row)) for row in rows] == [columns] * 3


def test_a_spreadsheet_runs_no_label(runs, results, written):
    lists = runs("=1+1", [0.5]), runs("@b", [0.4])
    board = written(results(*lists))
    assert list(board.overall.index) == ["'=1+1", "'@b"]
    assert list(board.duels.index) == [("'=1+1", "'@b")]


def test_a_large_comparison_fits_a_terminal_and_a_repository(runs, results, written):
    rng = np.random.default_rng(0)
    scorers = dict.fromkeys(["f1", "auroc", "auprc", "f1_with_self", "f1_lagged", "recall"], True)
    lists = [
        runs(
            f"pcmci + timemixer (pc_alpha=0.0{m})",
            rng.random(3),
            dataset=f"synthetic/TANH-laplace-10-20-{d}",
            rate=rate,
            **{name: rng.random() for name in list(scorers)[1:]},
        )
        for m in range(15)
        for d in range(6)
        for rate in (0.2, 0.6, 0.8)
    ]
    board = written(results(*lists, scorers=scorers))
    assert max(map(len, board.markdown.splitlines())) <= 120
    assert board.markdown.count("±") == 15 * 6 * 3 + 1
    assert all(f"{name} ↑" in board.markdown for name in scorers)
    assert len(board.text("leaderboard.html").encode()) < 200_000


def test_hundreds_of_instances_make_one_table(runs, results, written):
    lists = [runs(x, [n / 300], instance=str(n)) for x in "ab" for n in range(300)]
    markdown = written(results(*lists)).markdown
    assert "d (300 instances)" in markdown
    assert sum(line.startswith("|") for line in markdown.splitlines()) == 4


def test_causalrivers_submissions_keep_masks_apart_and_leave_out_partial_means(
    runs, results, written
):
    def rivers(label, name, scores, **mask):
        return [
            run
            for n, score in enumerate(scores)
            for run in runs(label, [score], "auroc", dataset=name, instance=str(n), **mask)
        ]

    whole = {"masker": "none", "rate": 0.0}
    lists = [
        rivers("var", "causalrivers/flood/close_3", [0.5, 1.0], **whole),
        rivers("var", "causalrivers/flood/root_cause_5", [0.25, 0.75], **whole),
        rivers("var", "causalrivers/flood/close_3", [0.0, 0.5]),
        rivers("new", "causalrivers/flood/close_3", [0.0, 0.25], **whole),
        rivers("new", "causalrivers/flood/root_cause_5", [1.0, "failed"], **whole),
        rivers("new", "netsim/sim3", [1.0], **whole),
    ]
    board = written(results(*lists, scorers={"auroc": True}))
    assert list(csv.reader(board.text("causalrivers-flood.csv").splitlines())) == [
        ["", "Close 3", "Root cause 5"],
        ["var", "0.75", "0.5"],
        ["new", "0.125", ""],
    ]
    assert board.text("causalrivers-flood-mcar-20.csv") == ",Close 3\nvar,0.25\n"


def test_causalrivers_columns_have_their_official_names(runs, results, written):
    sets = ("1_random_3", "1_random_5", "random_5")
    lists = [runs("a", [0.5], "auroc", dataset=f"causalrivers/flood/{name}") for name in sets]
    sheet = written(results(*lists, scorers={"auroc": True})).text("causalrivers-flood-mcar-20.csv")
    assert sheet.splitlines()[0] == ",Random+1 3,Random+1 5,Random 5"


def test_a_latex_caption_is_two_sentences_and_the_notes_are_comments(runs, results, written):
    lists = runs("a", [0.5, "failed"]), runs("b", [0.1, 0.2, 0.3]), runs("b", [1], rate=0.6)
    latex = written(results(*lists)).text("leaderboard.tex")
    captions = re.findall(r"\\caption\{(.*)\}", latex)
    assert [len(re.findall(r"\.(?: |$)", caption)) for caption in captions] == [2, 2]
    assert r"\dag{} marks unfinished runs" in captions[0]
    assert "\n% Rows are compared on the problems that all were given" in latex
