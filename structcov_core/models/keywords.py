"""The keywords of `fit` that concern the model, checked for their types."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import StructcovError
from ..options import one_of, option, options_of
from ..structures import STRUCTURES, Unstructured, family
from . import kinds
from .formula import TRANSFORMS
from .kinds import Filter


@dataclass(frozen=True)
class Keywords:
    """The keywords of `fit` that say what is fitted, as plain lists and text."""

    formula: str | None = option(
        kinds.TERMS,
        "the model as in lme4 or mmrm, such as 'y ~ arm*week + (week | id)' or 'y ~ arm*visit + us(visit | id)'. "
        "It stands in place of subject, time, response, fixed and structure",
    )
    subject: str | None = option(kinds.NAME, "the column of subject ids", "COL")
    time: str | None = option(
        kinds.NAME, "with one row per measurement, the column of occasions; clusters need none", "COL"
    )
    response: str | None = option(
        kinds.NAME, "with one row per measurement, the column of measurements", "COL"
    )
    columns: list[str] | None = option(
        kinds.NAMES,
        "with one row per subject, the columns of measurements, in the order of the occasions",
        "A,B,C",
    )
    times: list[float] | None = option(
        kinds.TIMES, "the times of those columns, which a term calls 'time'", "8,10,12"
    )
    fixed: str | None = option(
        kinds.TERMS, "such as 'age*sex'; 1 is a common mean, and the default is a mean per occasion", "TERMS"
    )
    transform: str | None = option(one_of(TRANSFORMS), "of the response", "NAME")
    categorical: list[str] = option(
        kinds.NAMES, "numeric columns to treat as factors", "COL,..", default=list
    )
    order: dict[str, list[str]] = option(
        kinds.ORDERS,
        "the order of a column's levels",
        "COL=A,B,C",
        default=dict,
        example='{"visit": ["before", "after"]}',
    )
    reference: dict[str, str] = option(
        kinds.REFERENCES,
        "a factor's reference level",
        "COL=LEVEL",
        default=dict,
        example='{"arm": "placebo"}',
    )
    structure: str | None = option(  # None beside a formula
        one_of(STRUCTURES), "the family of covariance matrices", "NAME", default=Unstructured.name
    )
    basis: Any = option(kinds.MATRICES, "the l matrices, each k × k, of the custom structure", "FILE")
    covariance_by: str | None = option(
        kinds.NAME, "a factor whose levels have a covariance matrix each", "COL"
    )
    where: Filter = option(
        kinds.FILTER, "the rows to keep", "COL=VALUE", default=dict, example='{"PARAMCD": ["SBP"]}'
    )
    exclude: Filter | list[Filter] = option(
        kinds.FILTERS,
        "the rows to leave out",
        "COL=VALUE",
        default=dict,
        example='{"id": ["P07"]}. In a list, each entry names the rows that match all of its columns: '
        '[{"id": "P07", "visit": "post"}]',
    )

    def __post_init__(self) -> None:
        if self.formula is None:
            family(self.structure)
        elif clashing := [
            name for name in ("subject", "response", "fixed", "structure") if getattr(self, name)
        ]:
            raise StructcovError(
                f"A formula stands in place of '{clashing[0]}'. Give one or the other.", clashing[0]
            )
        if self.columns is not None and (self.time is not None or self.response is not None):
            raise StructcovError(
                "Give either 'columns' (one row per subject) or 'time' and 'response' (one row per "
                "measurement), not both.",
                "columns",
            )
        if self.times is not None and self.columns is None:
            raise StructcovError(
                "'times' goes with 'columns'. Here the time column gives the times.", "times"
            )

    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> "Keywords":
        """Return those of any keywords of `fit` that concern the model."""
        return cls.from_keywords(**{name: keywords[name] for name in options_of(cls) if name in keywords})

    @classmethod
    def from_keywords(cls, **given: Any) -> "Keywords":
        """Check the keywords' types. A list may be given as text with commas."""
        plain = {
            name: MODEL_OPTIONS[name].kind.plain(value, name)
            for name, value in given.items()
            if value is not None
        }
        plain = {name: value for name, value in plain.items() if value is not None}
        if "formula" in plain and plain.setdefault("structure", None) == Unstructured.name:
            plain["structure"] = None  # the default, which nobody chose
        return cls(**plain)


MODEL_OPTIONS = options_of(Keywords)
