"""The leaderboard as Markdown, aligned so that it also reads well in a terminal."""

import re
import textwrap

from retimecausal.report._leaderboard.board import Board
from retimecausal.report._leaderboard.captions import (
    caveats,
    failures,
    legend,
    scope,
    tunings,
    verdict,
)
from retimecausal.report._leaderboard.tables import Cell, Table, all_tables

# An underscore within a word, or a bracket that opens no link, is plain text as it stands.
_MARKUP = re.compile(r"[\\`*|~$]|<(?![\d\s])|&(?=#?\w+;)|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_])")


def markdown(board: Board) -> str:
    """The overall table, the ranking score in each setting, and the failures."""
    notes = [verdict(board, board.metric), *caveats(board)]
    first, *others = map(markdown_table, all_tables(board))
    title, opening = board.provenance.title, f"{board.provenance.description} {scope(board)}"
    blocks = [f"# {escape(title)}", _wrap(opening), first, bullets(notes), *others]
    if tuned := tunings(board):
        blocks += ["## Tuned rows", bullets(tuned)]
    if unfinished := failures(board):
        blocks += ["## Runs that did not finish", bullets(unfinished)]
    return "\n\n".join([*blocks, "## Key", bullets(legend(board))]) + "\n"


def markdown_table(table: Table) -> str:
    lines = [[escape(name) for name in table.header]]
    lines += [[_cell(cell) for cell in row] for row in table.rows]
    columns = []
    for position, texts in enumerate(zip(*lines, strict=True)):
        width = max(2, *map(len, texts))
        if position == table.names:
            header, *cells = (text.ljust(width) for text in texts)
            columns.append([header, "-" * width, *cells])
        else:
            header, *cells = (text.rjust(width) for text in texts)
            columns.append([header, ":".rjust(width, "-"), *cells])
    body = "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    return f"## {escape(table.title)}\n\n{body}"


def _cell(cell: Cell) -> str:
    emphasis = "**" if cell.best else "*" if cell.reference else ""
    return f"{emphasis}{escape(cell.text)}{emphasis}"


def bullets(items: list[str]) -> str:
    return "\n".join(_wrap(item, "- ") for item in items)


def _wrap(text: str, bullet: str = "") -> str:
    wrapper = textwrap.TextWrapper(100, bullet, " " * len(bullet))
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    # A line that began with one of these would start a list, a heading or a quotation.
    glued = re.sub(r" (?=[-+#>=]|\d+[.)])", "\0", escape(text))
    return wrapper.fill(glued).replace("\0", " ")


def escape(text: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return _MARKUP.sub(r"\\\g<0>", printable.strip())
