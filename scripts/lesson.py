"""Write docs/lesson.md from the page's lesson: `python -m scripts.lesson`."""

from pathlib import Path

from components.lesson import markdown

if __name__ == "__main__":
    (Path(__file__).parents[1] / "docs" / "lesson.md").write_text(markdown(), encoding="utf-8")
