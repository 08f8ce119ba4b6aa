"""A fitted model, and all that can be asked of it."""

from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .display import Block, Displayed, Section, side_by_side
from .errors import StructcovError
from .estimation.cone import outside
from .estimation.crossed import CrossedEstimate
from .estimation.estimators import Estimate
from .estimation.m_estimators import REML
from .estimation.method import METHOD_OPTIONS, Method
from .estimation.solution import Solution
from .inference.adjustments import automatic_inference
from .inference.alignment import aligned, with_ids
from .inference.bootstrap import bootstrap
from .inference.checks import Check, model_checks
from .inference.comparison import Comparison, compare
from .inference.components import Components
from .inference.crossed import CrossedComponents, CrossedUncertainty
from .inference.derived import derived_columns
from .inference.diagnostics import assumption, fit_warnings
from .inference.grid.predictors import named
from .inference.likelihood import minus_2_loglik
from .inference.monitoring import Monitoring, monitor
from .inference.outlyingness import subject_p_values
from .inference.performance import efficiencies, outlier_cutoffs, sensitivities
from .inference.questions import Question, Questioned, asked
from .inference.random_effects import level_shares, predicted_effects
from .inference.screening import Screening
from .inference.subject_components import SubjectComponents
from .inference.uncertainty import SubjectUncertainty, Uncertainty
from .inference.wald import wald_tests
from .models.abilities import offered_by, require
from .models.exclusion import exclusion, level_exclusion
from .models.keywords import Keywords
from .models.labels import term_labels
from .models.rows.usable import recalling
from .models.study import Study
from .structures import Structure
from .summary import summary
from .types import Array, Indices, Mask, Progress

FORMAT = 1


def _assessed(structure: Structure, found: Solution) -> tuple[Uncertainty, Components]:
    if isinstance(found, CrossedEstimate):
        crossed = CrossedUncertainty(found)
        return crossed, CrossedComponents(structure, crossed)
    assert isinstance(found, Estimate)
    uncertainty = SubjectUncertainty(found)
    return uncertainty, SubjectComponents(structure, uncertainty)


class Fit(Questioned, Displayed):
    """What `fit` returns. It prints as a summary, and `to_dict` gives the same as plain data.

    `offers` holds the names of what its design allows. Crossed effects allow none of those that need independent
    subjects, and `method` is then the one that was used.
    """

    def __init__(
        self, study: Study, keywords: Keywords, method: Method, progress: Progress | None = None
    ) -> None:
        method = method.for_design(study.design)
        if not method.inference_applies:
            raise StructcovError(
                "Kenward and Roger's adjustment is for REML. Choose that estimator, or the inference 'model', "
                "which corrects a robust fit for small samples too, or 'sandwich'.",
                "inference",
            )
        # A refit also keeps the tuning that its estimator has no use for, in case it is asked for a robust fit.
        self._inherited = method
        if method.inference == "auto":
            method = replace(method, inference=automatic_inference(study))
        self._study, self._keywords, self.method = study, keywords, method
        design, layout = study.design, study.layout
        with recalling(study.losses):
            self._screening = Screening.fitted(study, method, progress)
        self._kept, self._found = kept, found = self._screening.kept, self._screening.found
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                self._uncertainty, self._theta = _assessed(design.structure, found)
                self._fixed = {
                    "term": list(study.terms),
                    **self._uncertainty.contrasts(np.eye(design.q)).columns(),
                }
                self._components = self._theta.columns()
        except (FloatingPointError, np.linalg.LinAlgError):
            raise StructcovError(
                "The covariance matrix is all but singular, so there are no standard errors: the responses are "
                "collinear, or too few subjects carry some component. Choose a simpler structure or fewer fixed "
                "effects.",
                "structure",
            ) from None
        self._listed = np.arange(design.n) if layout.numbered is None else layout.numbered
        self.offers = offered_by(design)
        self._outliers = np.zeros(kept.design.n, dtype=bool)
        if "subjects" in self.offers:
            uncertainty = self._of_subjects("subjects")
            self._distances = np.sqrt(uncertainty.engine.by_subject(uncertainty.squares))
            self._cutoffs = outlier_cutoffs(method, kept.design.sizes)
            self._outliers = self._distances > self._cutoffs

        self.estimator, self.structure, self.response = (
            method.estimator,
            design.structure.name,
            layout.response,
        )
        self.n_subjects, self.n_observations = design.n, int(design.sizes.sum())
        self.n_withheld = study.withheld
        self.dimension = int(design.sizes.max())
        self.occasions = () if layout.own_sites else tuple(layout.occasion.levels)
        self.converged, self.real_breakdown = found.converged, found.real_breakdown
        matrices = self._matrices()
        self.covariance, self.covariances = matrices.pop("", None), matrices
        self.minus_2_loglik = minus_2_loglik(found) if method.classical else None
        self.warnings = self._screening.warnings + fit_warnings(study, kept, found, self._outliers)
        self.assumption = assumption(study, found)
        self.factors = tuple(study.grouping)
        self.structure_title, self.removed = design.structure.title, study.removed
        self.subject, self.time = ":".join(layout.nesting.chain[0]), study.specification.time
        self.transform = study.specification.transform

    def _of_subjects(self, ability: str) -> SubjectUncertainty:
        """Return the uncertainty of independent subjects, for something that needs them, or refuse."""
        require(self._study.design, ability)
        assert isinstance(self._uncertainty, SubjectUncertainty)
        return self._uncertainty

    @property
    def formula(self) -> str:
        """The formula that gives this fit. It is in lme4's words unless the estimate lies beyond lme4's constraint."""
        specification, design = self._study.specification, self._found.units.design
        points = np.array([each for each in (self._found.point, self._found.s_point) if each is not None])
        as_lme4 = specification.constrained()
        if self._keywords.formula or as_lme4 is specification:
            return str(specification)
        beyond = not self._found.on_boundary and outside(design.structure, points[:, design.q :]).any()
        return str(specification if beyond else as_lme4)

    def _matrices(self) -> dict[str, Array]:
        """Return V under the name of each group that has its own, if the subjects share one."""
        design, unit = self._found.units.design, self._found.units.unit
        theta, parts = self._found.point[design.q :], () if design.own_sites else design.structure.parts
        return {group: member.matrix(theta[own]) * unit**2 for group, own, member in parts}

    @cached_property
    def nested(self) -> dict[str, int]:
        """The number of groups at each level that is nested in the subjects."""
        layout = self._study.layout
        return {
            ":".join(group): len(np.unique(layout.groups[group].codes[layout.observed]))
            for group in layout.nesting.chain[1:]
        }

    @cached_property
    def crossed(self) -> dict[str, int]:
        """The number of levels of every grouping, the `subject` first, if they are crossed. Else it is empty."""
        layout = self._study.layout
        groupings = layout.groupings if layout.nesting.crossed else {}
        return {
            ":".join(group): len(np.unique(each.codes[layout.observed])) for group, each in groupings.items()
        }

    @property
    def options(self) -> dict[str, Any]:
        """The keywords with which `fit` gives this result from the same data."""
        keywords = self._keywords
        basis = None if keywords.basis is None else np.asarray(keywords.basis, dtype=float).tolist()
        as_asked = replace(self.method, inference=self._inherited.inference)
        return asdict(replace(keywords, basis=basis)) | asdict(as_asked)

    @property
    def fixed(self) -> pd.DataFrame:
        """β: term, estimate, se, df, p, lower, upper, se_adjusted."""
        return pd.DataFrame(self._fixed)

    @cached_property
    def labels(self) -> dict[str, str]:
        """What each term of `fixed` measures, in the study's own words."""
        return term_labels(self._study.model.fixed)

    @property
    def components(self) -> pd.DataFrame:
        """θ: name, estimate, se, lower, upper, se_adjusted."""
        return pd.DataFrame(self._components)

    @property
    def derived(self) -> pd.DataFrame:
        """The direction, scale, shares and correlations: quantity, and then as the components."""
        return pd.DataFrame(derived_columns(self._theta))

    @cached_property
    def _subject_p(self) -> Array:
        return subject_p_values(self._of_subjects("subjects"))

    @property
    def subjects(self) -> pd.DataFrame:
        """A row for each subject: id, occasions, distance, cutoff, weight, outlier, p, set_aside."""
        uncertainty = self._of_subjects("subjects")
        columns = {
            "occasions": self._kept.design.sizes,
            "distance": self._distances,
            "cutoff": self._cutoffs,
            "weight": uncertainty.engine.by_subject(uncertainty.weights),
            "outlier": self._outliers,
            "p": self._subject_p,
        }
        ids = np.array(list(self._study.layout.subjects), dtype=object)
        columns = {"id": ids} | self._screening.subject_columns(columns)
        return pd.DataFrame({name: values[self._listed] for name, values in columns.items()})

    @property
    def measurements(self) -> pd.DataFrame:
        """A row for each measurement: id, occasion, time, response, fitted, residual, standardised.

        Then expected and expected_sd, given the subject's other kept measurements, set_aside, and the row of the data.
        Under crossed effects they are given all other kept measurements, and `crossed` names the other levels.
        """
        return self._measurements(*self._places(self._study.layout.observed))

    @property
    def set_aside(self) -> pd.DataFrame:
        """A row for each measurement that the screen set aside: id, occasion, response, expected, p, reason."""
        places = self._places(self._screening.screened.aside)
        return self._screening.set_aside(self._measurements(*places), *places)

    @property
    def wild_levels(self) -> pd.DataFrame:
        """A row for each group that the screen set aside whole, such as an item: level, id, measurements, p."""
        return self._screening.wild_levels.table.copy()

    @property
    def fitted(self) -> "pd.Series[float]":
        """The fitted means under the index of the data, with NaN in the rows that were not used."""
        layout = self._study.layout
        return aligned(self._study, {"fitted": (layout.y - self._screening.residuals[0])[layout.observed]})[
            "fitted"
        ]

    @property
    def residuals(self) -> "pd.Series[float]":
        """Likewise the responses less those means, on the model's scale."""
        residuals = self._screening.residuals[0][self._study.layout.observed]
        return aligned(self._study, {"residual": residuals})["residual"]

    def with_ids(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table such as `subjects` with the data's own column of ids in place of `id`, ready to merge."""
        return with_ids(self._study, table)

    def _places(self, chosen: Mask) -> tuple[Indices, Indices]:
        who, when = np.nonzero(chosen[self._listed])
        return self._listed[who], when

    def _measurements(self, who: Indices, when: Indices) -> pd.DataFrame:
        layout = self._study.layout
        codes = np.broadcast_to(layout.occasion.codes, layout.y.shape)[who, when]
        return pd.DataFrame(
            {
                "id": np.array(list(layout.subjects), dtype=object)[who],
                **({"crossed": layout.other_levels(who, when)} if self.crossed else {}),
                "occasion": np.array(list(layout.occasion.levels), dtype=object)[codes],
                "time": layout.times[codes],
                **self._screening.measurement_columns(who, when),
                "row": layout.rows[who, when] + 1,
            }
        )

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """The doubts about the model, each with its remedy. The one to mend first comes first."""
        return model_checks(self._screening, self._outliers)

    @property
    def random_effects(self) -> pd.DataFrame:
        """The predicted effects of each subject, and of each group within it: level, id, term, estimate."""
        return predicted_effects(self._kept, self._found)

    @property
    def levels(self) -> pd.DataFrame:
        """How the variance of a model with random effects divides: level, variance, share."""
        return level_shares(self._study, self._found.theta)

    def as_recorded(self, values: ArrayLike) -> Array:
        """Return values of the response as the data would hold them: with a transformation undone, if it can be."""
        numbers = np.asarray(values, dtype=float)
        undone = self._study.specification.response.solved(numbers)
        return numbers if undone is None else undone

    def place(self, row: int) -> str:
        """Say where a `row` of the measurements is, as its file counts: "line 228"."""
        return self._study.origin.place(row - 1)

    def exclusion(
        self, id: str, occasion: str | None = None, row: int | None = None, *, level: str | None = None
    ) -> dict[str, list[str]]:
        """Return the entry of `exclude` for a subject, for one of its `measurements`, or for a group of a `level`."""
        return level_exclusion(self._study, level, id) if level else exclusion(self._study, id, occasion, row)

    @property
    def patterns(self) -> pd.DataFrame:
        """The patterns of missed occasions, the commonest first: subjects, observed."""
        patterns = self._study.design.patterns
        counts = np.bincount(patterns.index)
        order = np.argsort(-counts, kind="stable")
        return pd.DataFrame(
            {"subjects": counts[order], "observed": list(map(tuple, patterns.masks[order].tolist()))}
        )

    @cached_property
    def efficiency(self) -> dict[str, float | None]:
        """The efficiencies of the regression, the shape and the scale at the normal law, at k = `dimension`."""
        return efficiencies(self.method, self.dimension)

    @cached_property
    def sensitivity(self) -> dict[str, float | None]:
        """Likewise G₁, G₂ and G₃. An unbounded one is None."""
        return sensitivities(self.method, self.dimension)

    def groups(self, factor: str) -> list[str]:
        """Return each subject's level of one of the `factors`, in the order of `subjects`."""
        variable = self._study.factor(factor)
        return [(variable.levels or ())[code] for code in self._study.groups(variable)[self._listed].tolist()]

    def values_of(self, column: str) -> list[Any]:
        """Return a covariate's number or a factor's level at each of the `measurements`."""
        found = named(column, self._grid.predictors, "no effect of the model", "column")
        observed = self._study.layout.observed
        values = np.broadcast_to(found.values, observed.shape)[self._places(observed)]
        if found.factor is None:
            return list(values.tolist())
        return [found.levels[place] for place in np.searchsorted(found.level_values, values).tolist()]

    def tests(self, type: int = 2) -> pd.DataFrame:
        """Return a Wald test of type 2 or 3 for each term: term, f, df_numerator, df_denominator, p."""
        return wald_tests(self._kept, self._uncertainty, type)

    def bootstrap(
        self,
        replicates: int = 999,
        seed: int | None = None,
        progress: Progress | None = None,
        *,
        question: Question | None = None,
    ) -> pd.DataFrame:
        """Return fast and robust bootstrap intervals: kind, name, estimate, se, lower, upper.

        A `question` adds its rows, whose kind is "question".
        """
        uncertainty = self._of_subjects("bootstrap")
        seed = self.method.seed if seed is None else seed
        rows = None if question is None else asked(self._grid, self._combinations, question)
        return bootstrap(self._kept, uncertainty, replicates, seed, progress, rows)

    def monitor(self, progress: Progress | None = None) -> Monitoring:
        """Refit at breakdown points from 0.50 down to 0.05: by MM if this fit is, and else by S."""
        require(self._study.design, "monitor")
        return monitor(self._kept, self._inherited, self._screening.among_kept(self._listed), progress)

    def compare(self, progress: Progress | None = None) -> Comparison:
        """Fit every structure, and rank them by a robust criterion."""
        require(self._study.design, "compare")
        return compare(self._kept, self._inherited, progress)

    def refit(self, *, progress: Progress | None = None, **changes: Any) -> "Fit":
        """Fit the same data with another structure, estimator, tuning, inference or screen.

        Kenward and Roger's inference does not follow to another estimator than REML. Tuning that the new
        estimator ignores is left out of its `options`, and comes back in a further refit.
        """
        study, keywords = self._study, self._keywords
        name = changes.pop("structure", self.structure)
        basis = changes.pop("basis", keywords.basis if name == self.structure else None)
        if name != self.structure or basis is not keywords.basis:
            study = study.with_structure(name, basis)
            written = study.specification.keywords(wide=keywords.columns is not None)
            keywords = replace(
                keywords, **(written if keywords.formula else {"structure": name, "basis": basis})
            )
        if unknown := changes.keys() - METHOD_OPTIONS.keys():
            raise StructcovError(
                f"A refit cannot change '{min(unknown)}'. Call fit with the data.", min(unknown)
            )
        method = replace(self._inherited, **self._inherited.switch(**changes))
        refitted = Fit(study, keywords, method, progress)
        refitted._inherited = replace(replace(self._inherited, **changes), inference=method.inference)
        return refitted

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "estimator": self.estimator,
            "inference": self.method.inference,
            "structure": self.structure,
            "structure_title": self.structure_title,
            "formula": self.formula,
            "removed": list(self.removed),
            "n_subjects": self.n_subjects,
            "n_observations": self.n_observations,
            "occasions": list(self.occasions),
            "converged": self.converged,
            "warnings": list(self.warnings),
            "assumption": self.assumption,
            "fixed": self.fixed.to_dict("records"),
            "components": self.components.to_dict("records"),
            "derived": self.derived.to_dict("records"),
            "covariance": None if self.covariance is None else self.covariance.tolist(),
            "covariances": {group: matrix.tolist() for group, matrix in self.covariances.items()},
            "levels": self.levels.to_dict("records"),
            "crossed": self.crossed,
            "subjects": self.subjects.to_dict("records") if "subjects" in self.offers else [],
            "wild_levels": self.wild_levels.to_dict("records"),
            "set_aside": self.set_aside.to_dict("records"),
            "checks": [asdict(check) for check in self.checks],
            "minus_2_loglik": self.minus_2_loglik,
            "real_breakdown": self.real_breakdown,
            "efficiency": self.efficiency,
            "sensitivity": self.sensitivity,
            "options": self.options,
        }

    def beside(self, other: "Fit | None" = None) -> Displayed:
        """Return the estimates beside another fit's. By default that is REML, with no screen."""
        other = other or self.refit(estimator=REML.name, screen=False, inference=Method.inference)
        own, theirs = (
            [block for block in each.blocks() if isinstance(block, Section) and "estimate" in block.keys]
            for each in (self, other)
        )
        names = self.method.short, other.method.short
        doubts = [
            f"Warning ({each.method.short}): {warning}" for each in (self, other) for warning in each.warnings
        ]
        return side_by_side(names, [*doubts, *own], theirs)

    def blocks(self) -> list[Block]:
        return summary(self.to_dict(), str(self.method))
