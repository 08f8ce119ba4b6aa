"""The exclusions of the analysis. Each is looked up in the data anew before every fit."""

from dataclasses import asdict
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.export import Analysis
from structcov_core.models import Excluded, Exclusion, Finding

from .state import Draft


def add(draft: Draft, entry: object) -> None:
    """`entry` is one of the keyword `exclude`. It takes the place of an exclusion whose value has changed."""
    entries = [each["rows"] for each in Analysis(fit={"exclude": [entry]}).exclusions]
    others = [each.exclusion for each in findings(draft) if each.entry not in entries]
    made = [*others, *map(Excluded(draft.dataset.table, draft.keywords).remembered, entries)]
    _set(draft, list(map(asdict, made)))


def remove(draft: Draft, exclusion: Any) -> None:
    if exclusion not in draft.analysis.exclusions:
        raise StructcovError("That exclusion has been taken back already.")
    _set(draft, [each for each in draft.analysis.exclusions if each != exclusion])


def _set(draft: Draft, exclusions: list[Any], in_force: list[Any] | None = None) -> None:
    draft.analyse(fit={**draft.keywords, "exclude": in_force or None}, exclusions=exclusions)


def findings(draft: Draft) -> list[Finding]:
    made = [Exclusion(**each) for each in draft.analysis.exclusions]
    return list(map(Excluded(draft.dataset.table, draft.keywords).find, made)) if made else []


def bring_into_force(draft: Draft) -> list[Finding]:
    """Write those that apply into the keyword `exclude`, and return what became of each."""
    found = findings(draft)
    _set(draft, [asdict(each.exclusion) for each in found], [each.entry for each in found if each.applies])
    return found
