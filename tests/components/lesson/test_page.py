"""Each link of docs/lesson.md opens a view that shows what the lesson sets in bold."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

LESSON = (Path(__file__).parents[3] / "docs" / "lesson.md").read_text(encoding="utf-8")
VIEWS = re.findall(r"\]\(http://127\.0\.0\.1:8050/(\?tab=(\w+)[^)]*)\).*?\*\*(.+?)\*\*", LESSON, re.DOTALL)


def test_there_are_five_links():
    assert len(VIEWS) == LESSON.count("](http") == 5


@pytest.mark.parametrize(("query", "tab", "claim"), VIEWS, ids=[view[0] for view in VIEWS])
def test_a_link_shows_what_the_lesson_says(page, query, tab, claim):
    page.goto(query)
    expect(page.locator(f"#{tab}-pane")).to_contain_text(claim)
    expect(page.locator(f"#{tab}-link-note")).to_be_empty()
