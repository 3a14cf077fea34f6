"""Follow a page of the manual as its reader would: ``python pages.py PAGE...``.

Its code blocks are taken in order, in the working directory. A block with ``title="NAME"`` is saved
under that name. Otherwise ``python`` is executed, and ``sh`` is a ``retime`` command. A ``text``
block shows the first paragraphs of what the block before it printed.
"""

import io
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

BLOCK = re.compile(
    r'^```(?P<language>\w+)(?: title="(?P<file>[^"]+)")?\n(?P<code>.*?)^```$', re.S | re.M
)


@dataclass
class Followed:
    """The page's text, the same with the output of this run, and the variables that it left."""

    text: str
    refreshed: str
    variables: dict

    def words(self):
        """Both texts without their estimates and rules, which may differ between machines."""
        varying = re.compile(r"\d[.e]-?\d|\d%|^\d{2,}$|^[-:]+$")
        return [
            [word for word in text.split() if not varying.search(word)]
            for text in (self.text, self.refreshed)
        ]


def follow(page):
    variables, printed = {}, ""

    def take(block):
        nonlocal printed
        language, file, code = block.groups()
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            with redirect_stdout(io.StringIO()) as output:
                exec(compile(code, page.name, "exec"), variables)
            printed = output.getvalue()
        elif language == "sh":
            printed = "".join(map(retime, code.splitlines()))
        elif language == "text":
            shown = printed.rstrip().split("\n\n")[: code.count("\n\n") + 1]
            return "```text\n" + "\n\n".join(shown) + "\n```"
        return block[0]

    text = page.read_text(encoding="utf-8")
    return Followed(text, BLOCK.sub(take, text), variables)


def retime(line):
    program, *arguments = shlex.split(line, comments=True)
    if program != "retime":
        raise ValueError(f"only retime commands can be followed, not {line!r}")
    command = [sys.executable, "-X", "utf8", "-m", "retimecausal", *arguments]
    return subprocess.check_output(command, encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        shown, printed = follow(Path(name)).words()
        if shown != printed:
            sys.exit(f"{name} ran, but does not print what it shows")
        print(f"{name} ran, and prints what it shows")
