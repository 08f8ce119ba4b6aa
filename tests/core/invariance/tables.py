"""Every public table of a fit, with the unit that it is in."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property

import pandas as pd

from structcov_core import export, fit
from structcov_core.estimation import RECOMMENDED
from tests.core.invariance.studies import Change

METHODS = {"reml": {"estimator": "reml"}, "s": {"estimator": "s"}, "recommended": RECOMMENDED}


class Asked:
    """A fit, and the answers that several tables share."""

    def __init__(self, study, method):
        self.study, self.fit = study, fit(study.data, **study.keywords, **METHODS[method])
        self.by = "arm" if "arm" in study.named else None
        self.robust, self.along = method != "reml", next(iter(study.numeric.split()), None)

    @cached_property
    def means(self):
        return self.fit.means(self.by)

    @cached_property
    def path(self):
        return self.fit.monitor()

    @property
    def outliers(self):
        return list(self.fit.subjects.query("outlier")["id"])

    @property
    def arm_weights(self):
        reference = self.study.keywords.get("reference", {}).get("arm", "Active")
        return {arm: -1 if arm == reference else 1 for arm in self.study.data["arm"].unique()}

    def vcov(self):
        return self.fit.vcov.reset_index().melt("term", var_name="other", value_name="estimate")

    def predictions(self):
        table = self.fit.predict(random=len(self.fit.levels) > 0, new=True)
        table = table.rename_axis(["row", "occasion"][: table.index.nlevels]).reset_index()
        return table.assign(row=table["row"] + 1).astype(dict.fromkeys(text_columns(table), str))

    def quantiles(self):
        """Subjects at equal distances may swap their places, so the points of the Q-Q plot go without ids."""
        points = self.fit.subjects[["occasions", "distance"]].assign(x=export.chi_quantiles(self.fit))
        return points.sort_values("x")

    def along_path(self, name, labels):
        table = pd.DataFrame(getattr(self.path, name), self.path.breakdowns, pd.Index(labels, name="name"))
        return table.rename_axis("breakdown").stack().reset_index(name="estimate")

    def comparison(self):
        """Criteria shift with the units, so only their differences count."""
        table = self.fit.compare().table
        if self.study.unrelated:  # any other structure takes the variables to share a unit
            table = table[table["structure"].str.contains("heterogeneous|unstructured|diagonal")]
        return table.assign(
            **{name: table[name] - table[name].min() for name in ("criterion", "delta", "aic", "bic")}
        )

    def covariance(self):
        table = export.result_tables(self.fit).get("covariance")
        if table is None:
            return None
        return table.melt([name for name in ("group", "occasion") if name in table], value_name="estimate")


def sentences(texts):
    return pd.DataFrame({"text": list(texts)}, dtype=object)


def squared(unit):
    return lambda change, name: unit(change, name) ** 2


@dataclass(frozen=True)
class Table:
    get: Callable  # from an `Asked`; it gives None or False where the table does not apply
    unit: Callable | None = None  # of the columns in `WITH_UNIT`, given a `Change` and the row's text
    slow: bool = False
    seeded: tuple = ()  # columns that vary with the seed; ids that sort differently get other random draws


WITH_UNIT = {"estimate", "se", "se_adjusted", "lower", "upper", "variance", "mean", "sd"}
WITH_UNIT |= {"response", "fitted", "residual", "expected", "expected_sd", "predicted"}

TABLES = {
    "fixed": Table(lambda a: a.fit.fixed, Change.coefficient),
    "components": Table(lambda a: a.fit.components, Change.component),
    "derived": Table(lambda a: a.fit.derived, Change.derived),
    "levels": Table(lambda a: a.fit.levels, squared(Change.response)),
    "random_effects": Table(lambda a: a.fit.random_effects, lambda c, name: c.coefficient(name.split()[-1])),
    "subjects": Table(lambda a: a.fit.subjects),
    "measurements": Table(lambda a: a.fit.measurements, Change.response),
    "set_aside": Table(lambda a: a.fit.set_aside, Change.response),
    "wild_levels": Table(lambda a: a.fit.wild_levels),
    "patterns": Table(lambda a: a.fit.patterns.astype({"observed": str})),
    "labels": Table(lambda a: sentences(a.fit.labels.values())),
    "checks": Table(lambda a: sentences(str(asdict(check)) for check in a.fit.checks)),
    "warnings": Table(lambda a: sentences(a.fit.warnings)),
    "tests": Table(lambda a: pd.concat([a.fit.tests(2), a.fit.tests(3)]), Change.difference),
    "means.means": Table(lambda a: a.means.means, Change.response),
    "means.differences": Table(lambda a: a.means.differences, Change.difference),
    "means.changes": Table(lambda a: a.means.changes, Change.difference),
    "means.original": Table(lambda a: a.means.original),
    "means.ratios": Table(lambda a: a.means.ratios),
    "means.note": Table(lambda a: sentences([a.means.note])),
    "vcov": Table(Asked.vcov, Change.product),
    "answer.table": Table(lambda a: a.by and a.fit.answer().table, Change.difference),
    "contrast": Table(lambda a: a.by and a.fit.contrast({a.by: a.arm_weights}), Change.difference),
    "slopes": Table(lambda a: a.along and a.fit.slopes(a.along, a.by), Change.slope),
    "curve": Table(
        lambda a: a.along and a.fit.curve(a.along, a.by, points=5).drop(columns="value"), Change.response
    ),
    "predict": Table(Asked.predictions, Change.response),
    "with_ids": Table(
        lambda a: a.fit.subject != "row" and a.fit.with_ids(a.fit.subjects).astype({a.fit.subject: str})
    ),
    "bootstrap": Table(
        lambda a: a.robust and a.fit.bootstrap(99), Change.parameter, seeded=("se", "lower", "upper")
    ),
    "compare.table": Table(Asked.comparison, slow=True),
    "monitor.fixed": Table(
        lambda a: a.along_path("fixed", a.fit.fixed["term"]), Change.coefficient, slow=True
    ),
    "monitor.components": Table(
        lambda a: a.along_path("components", a.fit.components["name"]), Change.component, slow=True
    ),
    "monitor.distances": Table(lambda a: a.along_path("distances", a.fit.subjects["id"]), slow=True),
    "monitor.notes": Table(lambda a: sentences(a.path.notes), slow=True),
    "recommend_breakdown": Table(
        lambda a: sentences([export.recommend_breakdown(a.fit, a.path).reason]), slow=True
    ),
    "result_tables": Table(Asked.covariance, squared(Change.response)),  # its other tables are those above
    "chi_quantiles": Table(Asked.quantiles),
    "wrong_values": Table(lambda a: a.fit.options["screen"] and export.wrong_values(a.fit), Change.response),
    "variable_summary": Table(
        lambda a: a.study.unrelated and export.variable_summary(a.fit), Change.response
    ),
    "odd_variables": Table(
        lambda a: a.study.unrelated and export.odd_variables(a.fit, a.outliers), Change.response
    ),
}


def tables(study, method, slow):
    asked = Asked(study, method)
    found = {name: table.get(asked) for name, table in TABLES.items() if slow or not table.slow}
    return {name: table for name, table in found.items() if isinstance(table, pd.DataFrame)}


def text_columns(table):
    return [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
