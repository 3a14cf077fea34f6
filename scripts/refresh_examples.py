"""Run both worked examples, and rewrite their printed output and their pictures. Needs chromium."""

import io
import shutil
import sys
from contextlib import chdir
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

from pages import follow

DOCS = Path(__file__).resolve().parent.parent / "docs"
MARGIN = 3


def refresh(name):
    followed = follow(DOCS / name)
    (DOCS / name).write_text(followed.refreshed, encoding="utf-8")
    return followed.variables


def save(name, *parts):
    """Set the parts side by side. A palette keeps the file small."""
    size = sum(part.width for part in parts), max(part.height for part in parts)
    picture, left = Image.new("RGB", size, "white"), 0
    for part in parts:
        picture.paste(part, (left, (picture.height - part.height) // 2))
        left += part.width
    picture = picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(DOCS / "pictures" / name, optimize=True)


def drawn(figure):
    figure.savefig(png := io.BytesIO(), format="png", dpi=100)
    return Image.open(png)


def photographed(page, file, width, first, last):
    """The part of a file's page from the top of one element to the bottom of another."""
    page.set_viewport_size({"width": width, "height": 2000})
    page.goto(Path(file).absolute().as_uri())
    start, end = (page.locator(selector).first.bounding_box() for selector in (first, last))
    top, bottom = start["y"] - MARGIN, end["y"] + end["height"] + MARGIN
    png = page.screenshot(clip={"x": 0, "y": top, "width": width, "height": bottom - top})
    return Image.open(io.BytesIO(png))


def photograph(chromium):
    unwanted = ("background-networking", "component-update", "gpu", "quic", "sync", "lcd-text")
    flags = ["--no-first-run", *(f"--disable-{feature}" for feature in unwanted)]
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=flags).new_page()
        report = partial(photographed, page, "result/report.html")
        verdict = report(680, "h1", "li:has-text('lowers oxygen')")
        save("report.png", verdict, report(480, "figure img", "figure img"))
        board = photographed(page, "joint/leaderboard.html", 940, "#overall h2", "#overall table")
        save("leaderboard.png", board)


if __name__ == "__main__":
    chromium = shutil.which("chromium") or sys.exit("the pictures need chromium on PATH")
    with TemporaryDirectory() as folder, chdir(folder):
        variables = refresh("tutorial.md")
        save("fit.png", drawn(variables["fit_figure"]))
        save("what-if.png", drawn(variables["what_if_figure"]))
        refresh("own-method.md")
        photograph(chromium)
