"""The leaderboard as LaTeX tables, to be ``\\input`` where booktabs is loaded."""

from retimecausal.report._leaderboard.board import Board
from retimecausal.report._leaderboard.captions import (
    caveats,
    failures,
    legend,
    scope,
    tunings,
    verdict,
)
from retimecausal.report._leaderboard.provenance import STALE
from retimecausal.report._leaderboard.tables import UNFINISHED, Cell, Table, all_tables

_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # At the start of a line, these would be taken for arguments of the line break before.
        **{character: f"{{{character}}}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "†": r"\dag{}",
        "‡": r"\ddag{}",
        "↑": r"$\uparrow$",
        "↓": r"$\downarrow$",
        "–": "--",
    }
)
# Shrinks a table that is wider than the text, and leaves a narrower one alone.
_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def latex(board: Board) -> str:
    """The tables of the Markdown. Its notes follow as comments, for the author's own text."""
    first, *others = all_tables(board)
    blocks = [
        r"% Needs \usepackage{booktabs,graphicx}.",
        _table(first, f"{first.title}: {scope(board)}"),
        *(_table(table, f"{table.title}.") for table in others),
    ]
    notes = [verdict(board, board.metric), *caveats(board), *legend(board)]
    notes += [*tunings(board), *failures(board)]
    return "\n\n".join([*blocks, "\n".join(f"% {_escape(note)}" for note in notes)]) + "\n"


def _marks(table: Table) -> str:
    """One sentence on the marks that the table has."""
    cells = [cell for row in table.rows for cell in row]
    used = {
        "bold is the best mean": any(cell.best for cell in cells),
        "italic rows learn no links": any(cell.reference for cell in cells),
        "± is a 95% interval": any("±" in cell.text for cell in cells),
        f"{UNFINISHED} marks unfinished runs": any(UNFINISHED in cell.text for cell in cells),
        f"{STALE} marks rows whose code has changed": any(STALE in cell.text for cell in cells),
    }
    sentence = "; ".join(words for words, is_used in used.items() if is_used)
    return sentence and f"{sentence.capitalize()}."


def _table(table: Table, caption: str) -> str:
    alignment = "".join("l" if n == table.names else "r" for n in range(len(table.header)))
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{_escape(f'{caption} {_marks(table)}')}}}",
        _FIT,
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        _row([Cell(name) for name in table.header]),
        r"\midrule",
        *map(_row, table.rows),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines)


def _row(cells: list[Cell]) -> str:
    return " & ".join(map(_cell, cells)) + r" \\"


def _cell(cell: Cell) -> str:
    text = _escape(cell.text)
    return rf"\textbf{{{text}}}" if cell.best else rf"\textit{{{text}}}" if cell.reference else text


def _escape(text: str) -> str:
    return " ".join(text.split()).translate(_ESCAPES)
