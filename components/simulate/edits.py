"""A student's changes to the sample, as a link holds them. assets/simulate/editing.js writes them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..url_state import Setting

MAX_EDITS = 150  # so many still fit in a link

_COORDINATE = r"-?\d{1,9}(\.\d{1,12})?"
_EDIT = re.compile(rf"[1-9]\d{{0,5}}(:{_COORDINATE}:{_COORDINATE})?", re.ASCII)


@dataclass(frozen=True)
class Edit(Setting):
    """A subject's number alone removes it. With two coordinates it moves there, or is added if it is new."""

    def check(self, raw: object) -> str:
        if not isinstance(raw, str) or not _EDIT.fullmatch(raw):
            raise self.refusal("a subject and its place, such as 7:1.5:-2, or a subject to remove", raw)
        return raw


def places(edits: Sequence[str]) -> dict[int, tuple[float, float] | None]:
    """Return the edits as `Scenario` takes them. A later one overrides an earlier one."""
    return {
        int(subject) - 1: (float(place[0]), float(place[1])) if place else None
        for subject, *place in (edit.split(":") for edit in edits)
    }
