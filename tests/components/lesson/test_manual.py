from pathlib import Path

from components.lesson import markdown


def test_the_manual_holds_the_lesson_of_the_page():
    written = (Path(__file__).parents[3] / "docs" / "lesson.md").read_text(encoding="utf-8")
    assert written == markdown(), "run python -m scripts.lesson"
