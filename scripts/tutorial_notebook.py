"""Write docs/tutorial.ipynb from docs/tutorial.md."""

import json
import re
from pathlib import Path

from pages import BLOCK

PAGE = Path(__file__).parent.parent / "docs/tutorial.md"
NOTEBOOK = PAGE.with_suffix(".ipynb")


def cells(text):
    """Each cell's type and source. What the page shows as output, the notebook prints itself."""
    start = 0
    for block in BLOCK.finditer(text):
        yield "markdown", prose(text[start : block.start()])
        if block["language"] == "python":
            yield "code", block["code"]
        elif block["language"] == "sh":
            yield "code", re.sub(r"^(?=.)", "!", block["code"], flags=re.M)
        start = block.end()
    yield "markdown", prose(text[start:])


def prose(text):
    """Without the pictures and links, which a downloaded notebook could not follow."""
    text = re.sub(r"^!\[.*\n\n?| It is also a \[notebook\]\(.*?\)\.", "", text, flags=re.M)
    return re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", text)


def notebook():
    unrun = {"code": {"execution_count": None, "outputs": []}, "markdown": {}}
    content = {
        "cells": [
            {"cell_type": kind, "metadata": {}, "source": source.strip().splitlines(True)}
            | unrun[kind]
            for kind, source in cells(PAGE.read_text(encoding="utf-8"))
            if source.strip()
        ],
        "metadata": {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}
        },
        "nbformat": 4,
        "nbformat_minor": 4,
    }
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    NOTEBOOK.write_text(notebook(), encoding="utf-8")
