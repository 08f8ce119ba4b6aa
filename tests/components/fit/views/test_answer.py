"""The headline says what the question's rows say, and the plot has the data under the fit."""

import re

import numpy as np
import pandas as pd
import pytest

from components.figures import figures
from components.fit.downloads.report import report
from components.fit.views import answer, paper, sensitivity
from components.fit.views.drawing.tables import interval, rounded
from components.fit.views.headline import headline
from components.fit.views.means_plot import means_plot
from components.fit.views.verdict import verdict
from structcov_core import example, fit
from structcov_core.estimation import RECOMMENDED
from tests.components.fit.analysis import sittings
from tests.components.fit.steps import TESTS
from tests.components.fit.views.test_views import fitted

CHICKS = example("chicks").frame
GROWTH = {"formula": "weight ~ day*diet + (day | chick)", "estimator": "reml"}
LOGGED = GROWTH | {"formula": "log(weight) ~ day*diet + (day | chick)"}
D3 = {"groups": ["D3"]}


def words(parts):
    return "".join(
        each
        if isinstance(each, str)
        else words([each.children] if isinstance(each.children, str) else each.children)
        for each in parts
    )


def as_html(view, result):
    return report("", view.show(result, None, lambda share: None).panels)[0]


@pytest.mark.parametrize(
    ("options", "question", "start"),
    [
        (GROWTH, {}, "At day 21, mean weight differs from that in D1 by # in D2 (95% interval"),
        (
            GROWTH,
            {"groups": ["D1"], "against": ["D3"]},
            "At day 21, mean weight is # lower in D1 than in D3",
        ),
        (
            GROWTH,
            {"groups": ["D2", "D3"], "compare": "pooled", "occasions": ["6", "8"]},
            "Averaged over day 6 and day 8, mean weight is # higher in D2 and D3 on average than in D1",
        ),
        (
            GROWTH,
            D3 | {"change": True},
            "At day 21, the change from day 0 in mean weight is # higher in D3",
        ),
        (GROWTH, {"by": ""}, "Mean weight is # higher at day 21 than at day 0"),
        (GROWTH, {"compare": "pairs"}, "At day 21, mean weight differs between the groups by amounts from #"),
        (
            GROWTH | {"confidence": 0.9},
            D3,
            "At day 21, mean weight is # higher in D3 than in D1 (90% interval",
        ),
        (LOGGED, D3, "At day 21, the geometric mean of weight is # times as high in D3 as in D1"),
        (
            LOGGED,
            {"by": "", "slope": "day"},
            "On average from day 0 to day 21, the factor by which weight changes per unit of day is # (",
        ),
    ],
)
def test_the_headline_states_the_question_and_its_answer(options, question, start):
    result = fitted(CHICKS, question=question, **options)
    table = result.answers[0].table
    stated = re.match(re.escape(start).replace("\\#", "−?([\\d.]+)"), words(headline(result)))
    expected = table["ratio" if "ratio" in table else "estimate"]
    assert float(stated[1]) == pytest.approx(
        abs(expected.min() if len(table) > 3 else expected[0]), rel=0.005
    )


def test_a_line_through_a_curve_gets_its_check_and_no_answer():
    data = pd.read_csv(TESTS / "inputs/textbook/theophylline.csv")
    text, _ = report("", verdict(fitted(data, formula="conc ~ Time + (Time | Subject)", **RECOMMENDED)))
    assert "no answer is given yet" in text
    assert not re.search("lower at|was expected", text)


def test_a_curve_is_drawn_smoothly_over_its_data():
    """In Theoph, the observed means peak near 8 mg/L between 1 and 2 hours."""
    data = pd.read_csv(TESTS / "inputs/textbook/theophylline.csv")
    result = fitted(data, formula="conc ~ ns(Time, 5) + (1 | Subject)", estimator="reml")
    profiles, band, curve = means_plot(result).figure["data"]
    assert sum(y is not None for y in profiles["y"]) == len(data)
    assert band["fill"] == "toself"
    assert 7 < max(curve["y"]) < 9
    assert 1 < curve["x"][np.argmax(curve["y"])] < 3


def test_clusters_are_drawn_against_their_covariate():
    pups = pd.read_csv(TESTS / "inputs/textbook/pups.csv")
    plot = means_plot(fitted(pups, formula="weight ~ Lsize + sex + (1 | Litter)", estimator="reml"))
    assert plot.title == "Mean weight by sex and Lsize"
    points = [trace for trace in plot.figure["data"] if "opacity" in trace]
    drawn = sorted(pair for trace in points for pair in zip(trace["x"], trace["y"], strict=True))
    assert drawn == sorted(zip(pups["Lsize"], pups["weight"], strict=True))


def test_the_papers_table_has_both_p_values_and_the_report_cuts_none_of_its_rows():
    many = CHICKS.assign(pen=[f"pen{int(each) % 9}" for each in CHICKS["chick"]])
    result = fitted(
        many, question={"compare": "pairs"}, formula="weight ~ day*pen + (day | chick)", estimator="reml"
    )
    text = as_html(paper, result)
    assert ">p</th>" in text
    assert ">p, adjusted</th>" in text
    assert "covers these 36 comparisons" in text
    assert "pen8 − pen7</td>" in text


def test_after_a_log_every_table_says_its_scale():
    result = fitted(CHICKS, **LOGGED)
    text = as_html(answer, result) + report("", answer.evidence(result, None, lambda share: None).panels)[0]
    assert text.count("<table") == text.count("<caption") > 8


def test_the_answer_is_given_by_four_methods():
    dental = example("dental").frame
    model = {"formula": "distance ~ age*sex + (1 | subject)"}
    table = sensitivity.show(
        fitted(dental, **model, estimator="mm", screen=True), None, lambda share: None
    ).tables["sensitivity"]
    methods = [{"estimator": name, "screen": screen} for name in ("reml", "mm") for screen in (False, True)]
    assert list(table["estimate"]) == pytest.approx(
        [fit(dental, **model, **each).answer().table["estimate"][0] for each in methods]
    )


def test_a_script_can_have_the_figures():
    result = fit(CHICKS, **GROWTH | {"estimator": "mm"})
    found = figures(result, result.refit(estimator="reml"))
    assert {"means-plot", "profiles-1", "distances", "covariance-0"} <= found.keys()
    assert found["means-plot"].layout.title.text == "Mean weight by diet and day"


@pytest.mark.parametrize(
    ("numbers", "written"),
    [
        ((6.512, 2.098, 10.926), "6.51 (2.10 to 10.93)"),
        ((-0.649, -28.43, 27.13), "−0.6 (−28.4 to 27.1)"),
        ((1e6 + 0.123, 1e6 - 0.377, 1e6 + 0.623), "1,000,000.123 (999,999.623 to 1,000,000.623)"),
        ((2.5, -0.0004, 5.0004), "2.50 (−0.0004 to 5.00)"),
        ((3e-9, 1e-9, 5e-9), "3.00e−09 (1.00e−09 to 5.00e−09)"),
        ((2.0, np.nan, np.nan), "2.00 (– to –)"),
    ],
)
def test_an_estimate_and_its_interval_have_the_same_decimals(numbers, written):
    row = dict(zip(("estimate", "lower", "upper"), numbers, strict=True))
    assert f"{rounded(row)} ({interval(row)})" == written


def test_a_slope_is_named_and_drawn_over_the_data_of_its_occasion():
    frame = sittings.trial()
    model = {"formula": "score ~ pulse + factor(week) + (1 | id)", "time": "week", "estimator": "reml"}
    result = fitted(frame, question={"slope": "pulse", "occasions": ["4"]}, **model)
    plot = means_plot(result)
    assert plot.title == "Mean score by pulse, at week 4"
    points, *_, line = plot.figure["data"]
    then = frame[frame["week"] == 4]
    assert points["x"] == list(then["pulse"])
    assert np.interp(then["pulse"].mean(), line["x"], line["y"]) == pytest.approx(then["score"].mean())
    assert "The slope of mean score per unit of pulse." in as_html(answer, result)


@pytest.mark.parametrize(
    ("other", "finding"),
    [
        ((9, 1, 17), "Hardly"),
        ((5, 1, 9), "Yes"),
        ((6, -1, 13), "Somewhat.* Only some of the intervals include 0"),
    ],
)
def test_a_wide_interval_hides_no_difference_between_the_methods(other, finding):
    found = pd.DataFrame([(10, 0.5, 19.5), other], columns=["estimate", "lower", "upper"]).assign(
        this="A", that="B"
    )
    assert re.match(finding, sensitivity._finding(found) + sensitivity._on_no_effect(found))


@pytest.mark.parametrize(
    ("random", "method"),
    [
        ("(1 | plate) + (1 | sample)", RECOMMENDED),
        ("(1 | plate)", {"estimator": "reml", "inference": "kenward-roger"}),
    ],
)
def test_the_fit_itself_is_one_of_the_methods(random, method):
    result = fitted(example("penicillin").frame, formula=f"diameter ~ {random}", **method)
    assert as_html(sensitivity, result).count("as above") == 1


def test_a_difference_from_r_is_stated_once_for_all_its_terms():
    result = fitted(CHICKS, **GROWTH | {"formula": "weight ~ day + day:diet + (day | chick)"})
    text = report("", answer.evidence(result, None, lambda share: None).panels)[0]
    assert text.count("lmerTest") == text.count("day and day × diet: ") == 1
