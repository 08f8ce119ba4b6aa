"""The methods paragraph of a paper, written from a fit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import version

from ..errors import StructcovError
from ..estimation.references import cited_in
from ..inference import HOLM_NOTE, Answer, Question
from ..models.kinds import entries_of
from ..phrases import enumerate_words, named_level, percent
from ..result import Fit
from ..structures import STRUCTURES, Independent, Mixed, RandomSlope

_ADJUSTED_BY = {"holm": "Holm, 1979", "dunnett": "Dunnett, 1955", "tukey": "Kramer, 1956"}
_SCREEN_RULE = (
    "By its rule, a value goes only if it lies further out than chance explains in a study of this size, and if a more "
    "flexible mean or another scale would not explain it either."
)
_SCREEN_IGNORED = "Intervals and tests do not allow for the screening."
_LISTED = 6  # occasions that a sentence names


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n\n".join([self.paragraph, "\n".join(self.references)])


def describe_study(fit: Fit, by: str | None = None, unrelated: bool = False) -> str:
    """Return the design as fitted: "60 subjects in 2 groups, measured at pre, post and followup"."""
    subjects, occasions = f"{fit.n_subjects:,} subjects", fit.occasions
    if unrelated:
        subjects = f"{fit.n_subjects:,} rows" if fit.subject == "row" else subjects
        return f"{subjects} with {len(occasions)} variable{'s' * (len(occasions) != 1)} each"
    if fit.crossed:
        return "a crossed design with " + enumerate_words(
            [f"{count:,} levels of {name}" for name, count in fit.crossed.items()], shown=_LISTED
        )
    if fit.time is None or fit.nested:
        subjects = f"{fit.n_subjects:,} clusters ({fit.subject})"
    if by in fit.factors:
        subjects += f" in {len(set(fit.groups(by)))} groups" + (
            f" ({by})" if by.casefold() != "group" else ""
        )
    if not occasions:
        sizes = fit.measurements["id"].value_counts()
        span = f"{sizes.min()} to {sizes.max()}" if sizes.nunique() > 1 else f"{sizes.max()}"
        inner = [f"{count:,} subgroups ({name})" for name, count in fit.nested.items()]
        over = f" over {fit.time}" if fit.time else ""
        return f"{subjects}, with {span} measurements each{over}" + f", in {enumerate_words(inner)}" * bool(
            inner
        )
    at = f"at {fit.time}" if not occasions[0][:1].isalpha() else "at"
    if len(occasions) > _LISTED:
        return f"{subjects}, measured {len(occasions)} times, {at} {occasions[0]} to {occasions[-1]}"
    return f"{subjects}, measured {at} {enumerate_words(occasions, shown=_LISTED)}"


def methods_text(
    fit: Fit,
    classical: Fit | None = None,
    by: str | None = None,
    unrelated: bool = False,
    question: Question | None = None,
) -> Methods:
    """Return what was done, for a paper. `classical` is a fit reported beside it, and `by` forms the groups.

    If the columns are `unrelated` variables, the text speaks of their means and correlations. A `question` is stated
    with its family of comparisons and their adjustment.
    """
    answer = None if question is None or unrelated else fit.answer(question)
    by = by or (answer and answer.question.by) or None
    sentences = [
        f"We analysed {fit.n_observations:,} values from {describe_study(fit, by, unrelated)}.",
        _absent(fit, unrelated),
        *_left_out(fit),
        _variables(fit) if unrelated else _model(fit),
        _per_group(fit),
        _screen(fit),
        f"Estimation was by {fit.method.tuned.in_methods}.",
        _real_breakdown(fit),
        "" if unrelated else _intervals(fit),
        _of_components(fit, unrelated),
        "" if unrelated else _question(answer) if answer else _comparisons(fit, by),
        _missed(fit),
        _beside(fit, classical, unrelated) if classical else "",
        *([] if unrelated else dict.fromkeys((*_unlike_r(fit), *_unlike_r(classical)))),
        "" if fit.converged else "The fit did not converge.",
        f"All calculations were made with structcov {version('structcov')}.",
    ]
    paragraph = " ".join(filter(None, sentences))
    return Methods(paragraph, cited_in(paragraph))


def _absent(fit: Fit, unrelated: bool) -> str:
    if not (count := fit._study.layout.absent):
        return ""
    plural = "s" * (count > 1)
    units = f"row{plural}" if unrelated and fit.subject == "row" else f"subject{plural}"
    if not unrelated and (fit.crossed or fit.nested or fit.time is None):
        units = f"level{plural} of {fit.subject}"
    return f"We left out {count:,} more {units} with no usable measurement."


def _left_out(fit: Fit) -> list[str]:
    def rows(entry: Mapping[str, list[str]]) -> str:
        """Return "P7 at week 4", or "line 102"."""
        parts = (
            enumerate_words([fit.place(int(each)) for each in values])
            if column == "row" and all(map(str.isdecimal, values))
            else " or ".join(named_level(column, each) for each in values)
            for column, values in entry.items()
        )
        return " at ".join(parts) if entry.keys() & {fit.time, "occasion"} else ", ".join(parts)

    where, entries = fit.options["where"], entries_of(fit.options["exclude"])
    kept = enumerate_words(
        [f"{column} = {' or '.join(values)}" for column, values in where.items()], shown=12
    )
    sentences = [f"Only the records with {kept} were used."] if where else []
    if entries:
        listed = "; ".join(map(rows, entries))
        sentences.append(f"Before the analysis we excluded the values of {listed} [state the reason].")
    return sentences


def _real_breakdown(fit: Fit) -> str:
    if fit.real_breakdown is None:
        return ""
    return f"At this sample size the breakdown point attained was {fit.real_breakdown:.0%}."


def _missed(fit: Fit) -> str:
    # An occasion at which nobody has a value, such as the baseline of a change, was not planned.
    missed = fit.n_subjects * fit.measurements["occasion"].nunique() - fit.n_observations - fit.n_withheld
    if missed <= 0 or not (fit.occasions and fit.assumption):
        return ""
    how = "at random" if fit.method.classical else "completely at random"
    return (
        f"Of the planned measurements, {missed:,} {'was' if missed == 1 else 'were'} missing. Subjects "
        f"contributed those that they had, which assumes that the others were missing {how}."
    )


def _model(fit: Fit) -> str:
    named = f", whose covariance structure is “{fit.structure_title}”" if fit.structure in STRUCTURES else ""
    own = ""
    if f" {RandomSlope.formula_name}(" in fit.formula:
        own = f"; {RandomSlope.formula_name} is a random intercept and slope whose covariance matrix is not constrained"
    return f"We fitted the linear model {fit.formula} (in the notation of lme4 and mmrm{own}){named}."


def _variables(fit: Fit) -> str:
    return (
        f"We estimated their means and their covariance matrix, with the structure “{fit.structure_title}”."
    )


def _per_group(fit: Fit) -> str:
    by = fit._study.specification.by
    return f"Each level of {by} had covariance parameters of its own." if by else ""


def _beside(fit: Fit, classical: Fit, unrelated: bool) -> str:
    unscreened = ", without the screen" * (fit.method.screen and not classical.method.screen)
    errors = "" if unrelated else f", with {classical.method.inference_in_methods}"
    return f"For comparison we also fitted by {classical.method.tuned.in_methods}{unscreened}{errors}."


def _screen(fit: Fit) -> str:
    if not fit.method.screen:
        return ""
    count = len(fit.set_aside)
    outcome = f"{count:,} of the values ({count / fit.n_observations:.1%})" if count else "none of them"
    if fit.crossed:
        return f"{_crossed_screen(fit, outcome)} {_SCREEN_RULE} {_SCREEN_IGNORED}"
    whole = int(fit.subjects["set_aside"].sum())
    among = f", among them all those of {whole:,} subject{'s' * (whole > 1)}" if whole else ""
    return (
        "An automatic screen first compared each of the analysed values with its prediction from the model "
        f"and the subject's other values, and set aside {outcome}{among}. {_SCREEN_RULE} "
        f"Where subjects differ in spread, it judges each by its own. {_SCREEN_IGNORED}"
    )


def _crossed_screen(fit: Fit, outcome: str) -> str:
    counts = fit.wild_levels["level"].value_counts(sort=False)
    wild = enumerate_words(
        [f"{count:,} level{'s' * (count > 1)} of {name}" for name, count in counts.items()]
    )
    return (
        "An automatic screen first compared each of the analysed values with its prediction from the model and all "
        f"other values, and each level of a random factor with the other levels. It set aside {outcome}"
        f"{f', among them all those of {wild}' * bool(wild)}. Since crossed effects leave no independent subjects, "
        "no robust estimator or sandwich followed."
    )


def _intervals(fit: Fit) -> str:
    chosen = " This method was chosen from the design alone." * (fit.options["inference"] == "auto")
    tests = " Terms were tested by Wald tests of type II." * bool(fit._study.specification.fixed.terms)
    level = percent(fit.method.confidence)
    errors = fit.method.inference_in_methods
    return f"Tests and {level} confidence intervals for effects and means use {errors}.{chosen}{tests}"


def _unlike_r(fit: Fit | None) -> Iterator[str]:
    """Say where R's namesake of a method is another variant of it. R has none for a robust fit."""
    if fit is None or not fit.method.classical:
        return
    study, method = fit._study, fit.method
    structure, terms = study.design.structure, [set(term) for term in study.specification.fixed.terms]
    of_lmer = isinstance(structure, Mixed) and structure.plain
    if method.inference == "kenward-roger" and of_lmer:
        yield (
            "The Kenward–Roger adjustment uses the observed information; R's pbkrtest uses the expected one, so "
            "its degrees of freedom can differ."
        )
    if method.sandwiched and not isinstance(structure, Independent):
        yield (
            "The sandwich's bias is corrected on whitened residuals; R's clubSandwich takes another root of that "
            "correction, so its standard errors can differ."
        )
    if of_lmer and any(inner < outer for inner in terms for outer in terms):
        yield "For a term that is part of an interaction, the test of type II in R's lmerTest can differ from this one."


def _of_components(fit: Fit, unrelated: bool) -> str:
    """No choice of inference gives these a sandwich."""
    level = f"{percent(fit.method.confidence)} confidence intervals" if unrelated else "Intervals"
    corrected = not fit.method.classical and fit.method.corrected
    own = ", and have structcov's own corrections for the sample's size" * corrected
    return f"{level} for variances and correlations assume the model and normal errors{own}."


def _question(answer: Answer) -> str:
    words, adjustment = answer.words, answer.words.adjustment
    if cited := _ADJUSTED_BY.get(str(answer.question.adjust)):
        adjustment = adjustment.replace("adjustment", f"adjustment ({cited})", 1)
    between = answer.question.by and any(answer.table["that"])
    asked = f"From the model's means we estimated {'the difference in ' * bool(between)}{words.question}."
    return " ".join(filter(None, (asked, words.scale, words.held, adjustment, words.spread, *words.cautions)))


def _comparisons(fit: Fit, by: str | None) -> str:
    try:
        means = fit.means(by=by)
    except StructcovError:
        return ""
    if means.differences.empty:
        return ""
    held = means.note.partition(HOLM_NOTE)[0]
    return (
        f"Differences are between the model's estimated means. {held}Where stated, p-values are adjusted for "
        "multiplicity (Holm, 1979)."
    )
