"""How `exclude` names a subject, or one measurement, of a study."""

import numpy as np

from ..errors import StructcovError
from ..phrases import quote
from .factors import names_at
from .kinds import Filter
from .study import Study


def level_exclusion(study: Study, level: str, label: str) -> Filter:
    """Name one group of any grouping, such as an item."""
    layout = study.layout
    for group, labels in layout.groupings.items():
        if ":".join(group) == level and str(label) in labels.levels:
            if len(group) == 1 and str(label) not in layout.made_up:
                return {level: [str(label)]}
            chosen = layout.observed & (labels.codes == list(labels.levels).index(str(label)))
            return {study.row_name: [str(each + 1) for each in np.unique(layout.rows[chosen]).tolist()]}
    raise StructcovError(
        f"The fit has no {quote(str(level))} called {quote(str(label))}. See its random effects.", "exclude"
    )


def exclusion(study: Study, subject: str, occasion: str | None, row: int | None) -> Filter:
    """Name it by its id and occasion where those are enough, since they survive a sorting of the file."""
    layout, time, (column, *others) = study.layout, study.specification.time, study.layout.nesting.subject
    if str(subject) not in layout.subjects:
        raise StructcovError(
            f"The fit has no subject {quote(str(subject))}. See its table of subjects.", "exclude"
        )
    who = list(layout.subjects).index(str(subject))
    chosen, codes = layout.observed[who], layout.occasion_codes[who]
    if occasion is not None:
        chosen = chosen & (names_at(layout.occasion.levels, codes) == str(occasion))
    if row is not None:
        chosen = chosen & (layout.rows[who] + 1 == row)
    if not chosen.any():
        raise StructcovError(
            f"Subject {quote(str(subject))} has no such measurement. See the fit's own.", "exclude"
        )
    whole = occasion is None and row is None
    code = codes[chosen.argmax()]
    when = {time: [layout.occasion.levels[code]]} if time and not whole else {}
    # Replicates, and the groups nested in a subject, have further measurements at the same occasion.
    alone = (chosen == layout.observed[who] & (codes == code)).all()
    if not others and str(subject) not in layout.made_up and (whole or (when and alone)):
        return {column: [str(subject)]} | when
    rows = [str(each + 1) for each in np.unique(layout.rows[who, chosen]).tolist()]
    return {study.row_name: rows} | (when if layout.width > 1 else {})
