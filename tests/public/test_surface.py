"""Each ``release-N.json`` is what ``surface.py`` printed at a release: b5dac46, then dcafc5d.

Never edit them. A later release adds a file of its own.
"""

import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
WIDER = {"keyword_only": "positional_or_keyword", "value": "repeatable"}


def breaks(before, now):
    """Why a call that suited the arguments ``before`` might not suit those ``now``."""
    old, new = ({name: rest for name, *rest in map(str.split, each)} for each in (before, now))
    for name, (kind, *_) in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif new[name][0] not in (kind, WIDER.get(kind)):
            yield f"{name} is no longer {kind}"
    for name, traits in new.items():
        if "required" in traits and "required" not in old.get(name, ()):
            yield f"{name} is now required"
    first, second = (
        [n for n in each if each[n][0].startswith("positional")] for each in (old, new)
    )
    if second[: len(first)] != first:
        yield "the order has changed"


@pytest.fixture(scope="module")
def today():
    pytest.importorskip("torch")  # For the fitted attributes of the paper's estimator.
    return runpy.run_path(str(HERE / "surface.py"))["surface"]()


@pytest.mark.parametrize("release", sorted(HERE.glob("release-*.json")), ids=lambda path: path.stem)
def test_all_that_was_released_is_still_there(today, release):
    released = json.loads(release.read_text(encoding="utf-8"))
    assert not released.keys() - today.keys()
    assert not [(n, why) for n, before in released.items() for why in breaks(before, today[n])]


A, B, C = "a positional_or_keyword", "b positional_or_keyword", "c keyword_only"


@pytest.mark.parametrize(
    ("now", "is_a_break"),
    [
        ([A, B, "new positional_or_keyword", C], False),
        ([A, B, "c positional_or_keyword"], False),
        ([B, A, C], True),
        ([A, "new positional_or_keyword", B, C], True),
        ([A, B], True),
        ([A, "b keyword_only", C], True),
        ([A, B, f"{C} required"], True),
        ([A, B, C, "new keyword_only required"], True),
    ],
)
def test_additions_pass_and_other_changes_do_not(now, is_a_break):
    assert any(breaks([A, B, C], now)) == is_a_break
