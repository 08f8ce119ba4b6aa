from pathlib import Path

from components.lesson import markdown
from components.lesson.steps import STEPS


def test_the_manual_holds_the_lesson_of_the_page():
    written = (Path(__file__).parents[3] / "docs" / "lesson.md").read_text(encoding="utf-8")
    assert written == markdown(), "run python -m scripts.lesson"


def test_the_numbers_of_released_steps_still_name_them():
    assert [step.title for step in STEPS[:8]] == [
        *("One wild point", "Many outliers", "What one subject can do", "One index for the shape"),
        *("What robustness costs", "Bad measurements", "Does the theory hold?", "Tails too heavy for ML"),
    ]
