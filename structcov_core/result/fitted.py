"""The steps of a fit, and the estimates that they leave."""

from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import StructcovError
from ..estimation.cone import outside
from ..estimation.crossed import CrossedEstimate
from ..estimation.estimators import Estimate
from ..estimation.method import Method
from ..estimation.solution import Solution
from ..inference.adjustments import automatic_inference
from ..inference.checks import Check, model_checks
from ..inference.components import Components
from ..inference.crossed import CrossedComponents, CrossedUncertainty
from ..inference.derived import derived_columns
from ..inference.diagnostics import assumption, fit_warnings
from ..inference.likelihood import minus_2_loglik
from ..inference.performance import efficiencies, outlier_cutoffs, sensitivities
from ..inference.random_effects import level_shares, predicted_effects
from ..inference.screening import Screening
from ..inference.subject_components import SubjectComponents
from ..inference.uncertainty import SubjectUncertainty, Uncertainty
from ..models.abilities import offered_by, require
from ..models.keywords import Keywords
from ..models.labels import term_labels
from ..models.rows.usable import recalling
from ..models.study import Study
from ..structures import Structure
from ..types import Array, Progress


def _assessed(structure: Structure, found: Solution) -> tuple[Uncertainty, Components]:
    if isinstance(found, CrossedEstimate):
        crossed = CrossedUncertainty(found)
        return crossed, CrossedComponents(structure, crossed)
    assert isinstance(found, Estimate)
    uncertainty = SubjectUncertainty(found)
    return uncertainty, SubjectComponents(structure, uncertainty)


class Fitted:
    """The base of `Fit`, whose other parts only read what this holds."""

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

        self.estimator = method.estimator
        self.structure = design.structure.name
        self.response = layout.response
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
        self.subject, self.time = layout.subject_name, study.specification.time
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

    @cached_property
    def efficiency(self) -> dict[str, float | None]:
        """The efficiencies of the regression, the shape and the scale at the normal law, at k = `dimension`."""
        return efficiencies(self.method, self.dimension)

    @cached_property
    def sensitivity(self) -> dict[str, float | None]:
        """Likewise G₁, G₂ and G₃. An unbounded one is None."""
        return sensitivities(self.method, self.dimension)
