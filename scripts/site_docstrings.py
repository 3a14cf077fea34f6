"""A Griffe extension that shows a docstring's ``Attributes:`` as a plain list.

Griffe's own reading takes one name to a line, and gives an attribute without an annotation, such
as an estimator's fitted ones, the type of the attribute before it.
"""

import re
from textwrap import dedent

from griffe import Extension

SECTION = re.compile(r"^Attributes:\n((?: +.*\n?)+)", re.M)
NAMES = re.compile(r"^(\w+(?:, \w+)*):", re.M)


class PlainAttributes(Extension):
    def on_class_instance(self, *, cls, **_):
        if cls.docstring:
            cls.docstring.value = SECTION.sub(as_list, cls.docstring.value)


def as_list(section):
    def bullet(names):
        return "- " + ", ".join(f"**`{name}`**" for name in names[1].split(", ")) + " –"

    return "**Attributes:**\n\n" + NAMES.sub(bullet, dedent(section[1]))
