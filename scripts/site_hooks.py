"""MkDocs hooks: the site's pages that are not under docs/, and links that leave that folder."""

import re
from pathlib import Path

from mkdocs.structure.files import File

from site_leaderboards import leaderboard_files
from site_reference import reference_pages

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
FROM_ROOT = {"index.md": ROOT / "README.md", "contributing.md": ROOT / "CONTRIBUTING.md"}
# Code comes first, so that what only looks like a link in it is passed over.
LINK = re.compile(
    r"^```.*?^```|`[^`\n]*`|\[(?P<text>[^][]*)\]\((?P<path>[^):#\s]+)(?P<anchor>#[^)]*)?\)",
    re.S | re.M,
)


def on_files(files, config):
    contents = {name: path.read_text(encoding="utf-8") for name, path in FROM_ROOT.items()}
    contents |= {f"api/{name}": text for name, text in reference_pages().items()}
    published = leaderboard_files(ROOT / "comparisons")
    contents |= {f"published/{name}": text for name, text in published.items()}
    for name, content in contents.items():
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown, page, **_):
    name = page.file.src_uri
    source = FROM_ROOT.get(name, DOCS / name)
    return for_site(markdown, source.parent) if source.exists() else markdown


def for_site(markdown, folder):
    """Turn links that work in the repository, from ``folder``, into links from the site's root."""
    pages = {path: name for name, path in FROM_ROOT.items()}
    pages[ROOT / "comparisons"] = "published/index.md"
    for table in ROOT.glob("comparisons/*/results.csv"):
        board = f"published/{table.parent.name}.html"
        pages |= {table.parent: board, table.with_name("leaderboard.md"): board}

    def turned(link):
        if link["path"] is None or not (target := (folder / link["path"]).resolve()).exists():
            return link[0]  # MkDocs reports a broken link.
        if target.is_relative_to(DOCS):
            pages[target] = target.relative_to(DOCS).as_posix()
        if target not in pages:
            return link["text"]  # A file of the repository, which the site does not hold.
        return f"[{link['text']}]({pages[target]}{link['anchor'] or ''})"

    return LINK.sub(turned, markdown)
