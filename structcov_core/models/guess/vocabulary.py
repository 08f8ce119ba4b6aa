"""What a column's name hints at."""

import re
from collections.abc import Sequence
from typing import Literal

from ...tables.columns.base import Labels
from ...tables.columns.sequence import Succession, succession
from ...types import Indices

Hint = Literal[
    "subject", "cluster", "counter", "time", "visit", "age", "calendar",
    "response", "change", "baseline", "treatment", "arm", "trait", "parameter", "quantity", "item", "accuracy",
]  # fmt: skip

_INDIVIDUALS = (
    "subject patient participant person individual volunteer respondent child infant student pupil worker "
    "athlete animal rat mouse pig cow calf sheep horse dog rabbit bird chick fish plant tree firm company"
)
_CLUSTERS = (
    "school classroom litter family household cage pen tank herd flock nest colony farm block plot batch lot "
    "sample specimen plate lab laboratory centre center site clinic hospital ward practice team village "
    "district county state country cluster pair run experiment"
)
_ITEMS = (
    "item word stimulus stimuli stim picture image photo face sentence passage video clip vignette scenario "
    "rater judge observer reader examiner assessor coder annotator grader interviewer"
)
_PLURALS = {"person": "people", "child": "children", "mouse": "mice", "calf": "calves", "batch": "batches"}
_PLURALS |= {"sheep": "sheep", "fish": "fish"}
_NUMBERED = r" ?(id|no|nr|num|number|code)?"
_TIME_UNITS = r"(minute|hour|day|week|month|year)s?"
_BASELINE = r"base(line)?|bl"

# A pattern matches whole words of a name. Those between ^ and $ must be all of it.
_PATTERNS: dict[Hint, str] = {
    "subject": rf"^({'|'.join(_INDIVIDUALS.split())}|pat|pt|case|proband){_NUMBERED}$|\w*subj(id)?|[prs]?id|ptno",
    "cluster": rf"^({'|'.join(_CLUSTERS.split())}|class|expt?){_NUMBERED}$",
    "counter": r"^(index|idx|obs|row|no|nr|number|seq|rep|replicate|unnamed 0)$|code|zip|instance",
    "time": rf"time\w*|{_TIME_UNITS}|date|cycles?|^(t|wk|hr|yr|a?dy|tijd|zeit|tag|woche|jour|semaine)$",
    "visit": r"\w*visit\w*|a?tpt\w*|occasion|wave|session|period|phase|event name|timepoint",
    "age": r"age",
    "calendar": r"^(day|week|month|year|date)$",
    "response": r"response|outcome|^y$|^a?val$|value|\w*score|result|measure(ment)?|yield|\w*stresn|rating",
    "change": r"chg|change",
    "baseline": rf"{_BASELINE}|pretest",
    "treatment": r"treat\w*|trt\w*|tx|condition|diet|drug|intervention|therapy|variety|genotype|dose",
    "arm": r"\w*arm(cd)?|group|grp|cohort",
    "trait": r"sex|gender|race|ethnic\w*|species|\w?ses|smok\w+|education",
    "parameter": r"param(eter|cd)?|\w*testcd|analyte|endpoint",
    "item": rf"^({'|'.join(_ITEMS.split())})s?( name| label)?{_NUMBERED}$",
    "accuracy": r"(in)?correct|acc(uracy)?|errors?|censor(ed)?|answer|key",
    "quantity": r"^(variable|measure|outcome|name|test|scale|marker|metric|item)$",
}
_COMPILED = {hint: re.compile(rf"\b(?:{pattern})\b") for hint, pattern in _PATTERNS.items()}

# The surest first, since a trial may have both a placebo and an active control.
_CONTROLS = (
    r"placebo|pbo|pla|plac|plb|pcb",
    r"sham|vehicle|veh|saline|mock",
    r"untreated|no (treatment|drug|intervention)|wait ?(ing )?list|(usual|standard)( of)? care|tau|soc",
    r"controls?|ctrl|ctl|cntl|cont|con|kontrolle|wild ?type|wt|reference",
)
NUMBER = re.compile(r"\d{1,9}(?:[.,]\d{1,9})?")
_STAGE = re.compile(
    rf"\b(pre|post|mid(?=\b|test)|({_BASELINE}|before|after|follow ?up|fup?|start|end|final)\b)"
)
_MONTH = re.compile(
    r"\b(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|(nov|dec)(ember)?)\b"
)
_COUNT = r"(?:\d+|one|two|three|four|six|twelve)"
_UNIT = rf"(?:{_TIME_UNITS}|time|visit|wave|session|period|age|wk|hr|yr|min|mo|[tdwmh])"
_MOMENT = re.compile(rf"\b({_UNIT} ?{_COUNT}|{_COUNT} ?{_UNIT})\b")


def words(name: str) -> str:
    """Return a name as lower-case words: "bodyWeight_t2" is "body weight t 2"."""
    breaks = r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)|[\W_]+"
    return " ".join(re.sub(breaks, " ", name[:100]).casefold().split())


def hints(name: str) -> frozenset[Hint]:
    text = words(name)
    return frozenset(hint for hint, pattern in _COMPILED.items() if pattern.search(text))


def control_level(levels: Sequence[str]) -> str | None:
    """Return the level that the others are meant to be compared with, if just one is named like that."""
    for pattern in _CONTROLS:
        for matches in (re.fullmatch, re.search):
            if len(found := [each for each in levels if matches(rf"\b(?:{pattern})\b", words(each))]) == 1:
                return found[0]
    return None


def names_groups(name: str) -> bool:
    """Tell whether a name says that its numbers are codes. A dose or years of education may be amounts."""
    coded = hints(name) & {"treatment", "arm", "trait", "cluster"}
    return bool(coded) and not re.search(r"dose|ses\b|education|smok|size|count|days?\b", words(name))


def names_a_moment(name: str) -> bool:
    """Tell whether a name says when its values were measured, as "sbp_week4" and "Prewt" do."""
    text = words(name)
    return any(pattern.search(text) for pattern in (_STAGE, _MONTH, _MOMENT))


def occasion_order(name: str, labels: Labels, subjects: Indices) -> Succession:
    """Return what the rows tell of a column's order. Treatments have none, and only times are asked about."""
    found, named = succession(labels, subjects), hints(name)
    if (not found.levels and not found.unknown) or named & {"time", "visit", "age"}:
        return found
    if labels.values is not None or any(map(names_a_moment, labels.levels)):
        return found
    timeless = found.unknown or named & {"treatment", "arm", "trait", "cluster", "parameter"}
    return Succession() if timeless else found


def stem(name: str) -> str:
    """Return what is left of a name without its numbers and its words for moments."""
    text = words(name)
    for pattern in (_MOMENT, _STAGE, _MONTH, NUMBER):
        text = pattern.sub("", text)
    return text.replace(" ", "")


def plural(name: str, otherwise: str) -> str:
    """Return what the levels of a column are called: "litters" for "LitterID"."""
    noun = re.sub(rf"{_NUMBERED}$", "", words(name))
    if noun not in f"{_INDIVIDUALS} {_CLUSTERS}".split():
        return "classes" if noun == "class" else otherwise
    return _PLURALS.get(noun, re.sub("y$", "ie", noun) + "s")
