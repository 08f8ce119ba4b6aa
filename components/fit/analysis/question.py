"""The control Question: its edits, and its parts as a view of the question that was answered."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.inference import Answer, Question
from structcov_core.phrases import column_of, readable

from .model_edits import names_in
from .state import Draft

_SLOPE = "slope of "
_ABOUT = {"mean": "The mean", "change": "Its change"}
_COMPARISONS = {"each": "Each by itself", "pooled": "Their average", "pairs": "All pairs"}
_ADJUSTMENTS = {"holm": "Holm", "dunnett": "Dunnett", "tukey": "Tukey, for all pairs", "none": "None"}
NO_GROUPS = ""

Fields = dict[str, Any]  # of a `Question`. One that is None follows from the design again


def _about(asked: Fields, value: Any) -> Fields:
    slope = str(value).removeprefix(_SLOPE) if str(value).startswith(_SLOPE) else ""
    return {"change": value == "change", "slope": slope, "occasions": None}


def _by(asked: Fields, value: Any) -> Fields:
    return {"by": value or NO_GROUPS, "groups": None, "against": None, "compare": None}


def _groups(asked: Fields, value: Any) -> Fields:
    """A level can stand on one side only, so it leaves the other."""
    groups, against = names_in(value, "ask-groups"), asked.get("against")
    return {
        "groups": groups or None,
        "against": against and ([each for each in against if each not in groups] or None),
    }


def _against(asked: Fields, value: Any) -> Fields:
    against = names_in(value, "ask-against")
    return {
        "against": against,
        "groups": [each for each in asked.get("groups") or () if each not in against] or None,
    }


def _occasions(asked: Fields, value: Any) -> Fields:
    return {"occasions": names_in(value, "ask-occasions") or None}


def _compare(asked: Fields, value: Any) -> Fields:
    return {"compare": value, "adjust": None if asked.get("adjust") == "tukey" else asked.get("adjust")}


def _adjust(asked: Fields, value: Any) -> Fields:
    return {"adjust": value, "compare": "pairs" if value == "tukey" else asked.get("compare")}


PARTS: dict[str, Callable[[Fields, Any], Fields]] = {
    "ask-about": _about,
    "ask-by": _by,
    "ask-groups": _groups,
    "ask-against": _against,
    "ask-compare": _compare,
    "ask-occasions": _occasions,
    "ask-adjust": _adjust,
}


def ask(part: str, draft: Draft, value: object) -> None:
    if not draft.state.fitted:
        raise StructcovError("There is no fit to ask yet.", part)
    asked = dict(draft.analysis.question)
    question = Question.from_dict(asked | PARTS[part](asked, value))
    fields = {
        name: list(each) if isinstance(each, tuple) else each for name, each in asdict(question).items()
    }
    draft.analyse(question={name: each for name, each in fields.items() if each is not None})
    draft.asked = True


def shown(answer: Answer) -> dict[str, tuple[Any, dict[str, str]]]:
    """Return the value and the choices of each part that has something to choose."""
    question, choices = answer.question, answer.choices
    about = {name: words for name, words in _ABOUT.items() if choices.time or name == "mean"}
    about |= {_SLOPE + name: f"Slope of {name}" for name in choices.numeric}
    levels = {level: level for level in choices.factors.get(question.by or "", ())}
    occasions = {each: readable(each) for each in (*choices.occasions, *(question.occasions or ()))}
    asked = _SLOPE + question.slope if question.slope else "change" if question.change else "mean"
    parts: dict[str, tuple[Any, dict[str, str]]] = {
        "ask-about": (asked, about),
        "ask-by": (
            question.by,
            {name: column_of(name) for name in choices.factors} | {NO_GROUPS: "No groups"},
        ),
        "ask-groups": (list(question.groups or ()), levels),
        "ask-against": (list(question.against or ()), levels),
        "ask-compare": (question.compare, _COMPARISONS if len(levels) > 2 else {}),
        "ask-occasions": (list(question.occasions or ()), occasions),
        "ask-adjust": (question.adjust, _ADJUSTMENTS if len(answer.table) > 1 else {}),
    }
    return {name: part for name, part in parts.items() if len(part[1]) > 1}
