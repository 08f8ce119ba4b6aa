"""Symbols and terms that explain themselves on hover, focus or tap. assets/_widgets/terms.js shows the words."""

import re
from typing import Any

from dash import html
from dash.development.base_component import Component

# Each meaning, under all its names. A name is looked up as it stands, and then in lower case.
_MEANINGS: dict[tuple[str, ...], str] = {
    # The model
    ("k", "dimension, k", "occasions, k"): "The number of measurements of each subject.",
    ("β",): "The coefficients of the mean, such as an intercept and a slope in time.",
    ("V",): "The covariance matrix of one subject's measurements.",
    ("Σ",): "The true covariance matrix of one subject's measurements, which V estimates.",
    ("θ", "variance components", "variance components, θ"): (
        "The few numbers from which a structure builds the covariance matrix, such as the variances between "
        "and within subjects."
    ),
    ("covariance structure",): (
        "A rule for the variances and correlations of one subject's measurements. Compound symmetry, for "
        "one, makes all correlations equal."
    ),
    ("regression",): "The mean part of the model: the coefficients β.",
    (
        "shape",
    ): "The covariance matrix with its overall size divided out: correlations and ratios of variances.",
    ("scale",): "The overall size of the covariance matrix, as one standard deviation: σ = |V|^(1/2k).",
    (
        "direction of θ",
    ): "The variance components divided by their length, so that only their proportions remain.",
    ("variance shares",): "The part of the total variance that each component accounts for.",
    ("intraclass correlation",): (
        "The share of the variance that lies between subjects. It is also the correlation of two "
        "measurements of one subject."
    ),
    ("Mahalanobis distance", "robust distance"): (
        "How far a subject lies from its mean, in standard deviations, allowing for the correlations. It is "
        "robust if outliers had no say in that mean and covariance."
    ),
    (
        "law of the data",
    ): "The distribution of the subjects. Student's t has heavier tails than the normal law.",
    # Estimators
    ("Gaussian ML", "ML"): (
        "Maximum likelihood for normal data: the classical fit. One wild value can move it any distance."
    ),
    ("REML",): (
        "Restricted maximum likelihood: the classical fit of a mixed model. One wild value can move it any "
        "distance."
    ),
    ("S-estimator",): (
        "The fit with the smallest ellipse that keeps the subjects' mean loss at b₀. A distant subject gets "
        "weight zero."
    ),
    ("MM-estimator",): "An S-estimate followed by a gentler refit, which wastes less of the clean data.",
    ("screen",): (
        "A step before the fit. It sets aside each measurement that the subject's other ones cannot explain, "
        "and keeps the rest of that subject."
    ),
    ("loss", "ρ"): (
        "What a subject at a given distance costs the fit. Least squares charges the squared distance; a "
        "robust loss levels off."
    ),
    ("ψ",): "The slope of the loss: how hard a subject at that distance pulls on the mean.",
    ("cut-off", "cut-off, c"): "The distance from which a subject gets weight zero.",
    ("M",): "The distance up to which the translated biweight gives a subject full weight.",
    (
        "b₀",
    ): "The mean loss of clean data. The S-estimator sizes its ellipse so that the sample has this mean.",
    ("rejection probability",): "The share of clean normal data that lies beyond the cut-off.",
    # How good an estimator is
    ("breakdown point",): (
        "The largest share of the subjects that can be moved anywhere without carrying the estimate along. "
        "It is at most 50%."
    ),
    ("efficiency", "efficiency of β"): (
        "The precision that an estimator keeps on clean data. At 0.5 it needs twice as many subjects as the "
        "best one."
    ),
    ("1/λ",): "λ is the variance of the estimate of β, as a multiple of that of least squares.",
    ("1/σ₁",): "σ₁ is the variance of the estimated shape, as a multiple of that of least squares.",
    ("1/(2kσ₃)",): "σ₃ is the variance of the estimated log scale, times n. Least squares has σ₃ = 1/(2k).",
    ("influence",): "The change in an estimate per unit share of the subjects placed at one point.",
    ("gross-error sensitivity", "GES"): (
        "The largest influence that one subject can have, wherever it lies. It is the estimator's "
        "sensitivity index times a factor from the model."
    ),
    ("sensitivity index", "G₁", "G₂", "G₃"): (
        "The estimator's own part of the gross-error sensitivity, the largest pull of one subject: G₁ for the "
        "regression, G₂ for the shape and G₃ for the scale. It is the same for every structure, and low is best."
    ),
    ("α_C",): "The factor by which a subject pulls V towards itself. Under Gaussian ML it is 1.",
    ("β_C",): "The factor by which a subject shrinks V in every direction. Under Gaussian ML it is 1.",
    ("γ_C",): "The net effect of a subject on the size of V. Above 0 the ellipse swells.",
    ("bias",): "How far the estimate lies from the truth.",
    ("worst bias",): (
        "How far a share of outliers can move the estimate of a very large sample, if they all lie at the one "
        "point where they do most harm."
    ),
    ("Monte Carlo error",): "The chance error of a simulation. It halves with four times as many runs.",
    ("Holm",): "A correction of p-values for making several comparisons at once.",
}
GLOSSARY = {name: meaning for names, meaning in _MEANINGS.items() for name in names}

_MARK = re.compile(r"\[([^]|]+)\|?([^]]*)\]")


def _meaning(name: str) -> str | None:
    return GLOSSARY.get(name) or GLOSSARY.get(name.lower())


def term(words: Any, name: str | None = None) -> Component:
    """Show `words`, explained by the glossary's entry for `name`, or else for those words."""
    meaning = _meaning(name or words)
    assert meaning, f"the glossary lacks {name or words}"
    explanation: dict[str, Any] = {"data-meaning": meaning}
    return html.Span(words, className="term", tabIndex=0, disable_n_clicks=True, **explanation)


def explained(text: str) -> list[Any]:
    """Turn each [term] and [words|term] of our own text, never a user's, into a `term`."""
    parts = _MARK.split(text)
    marked = [term(words, name) for words, name in zip(parts[1::3], parts[2::3], strict=True)]
    return [part for pair in zip(parts[::3], [*marked, ""], strict=True) for part in pair if part != ""]


def unmarked(text: str) -> str:
    return _MARK.sub(r"\1", text)


def if_known(label: Any) -> Any:
    """Let a control's label explain itself, if the glossary has it."""
    return term(label) if isinstance(label, str) and _meaning(label) else label
