"""The Trade-off tab's server side, at the corners of its settings."""

import csv
import json

import numpy as np
import pytest
from plotly.io.json import to_json_plotly

from components.figures import tradeoff_figures
from components.tradeoff.bias import bias_figures, bias_note
from components.tradeoff.callbacks import curves_csv
from components.tradeoff.jumps import breakdown_for
from components.tradeoff.settings import SETTINGS
from components.tradeoff.view import view
from structcov_core.errors import StructcovError
from structcov_core.theory.tradeoff import tradeoff


@pytest.mark.parametrize("k", [1, 2, 200])
@pytest.mark.parametrize("law", [{"law": "normal"}, {"law": "t", "df": 1}, {"law": "contaminated"}])
@pytest.mark.parametrize("rejection", [None, 1e-15, 0.01, 0.5])
def test_every_curve_lies_within_its_axes(k, law, rejection):
    estimator = {"estimator": "mm" if rejection in (None, 0.5) and k != 2 else "s"}
    loss = {"loss": "translated-biweight", "rejection": rejection} if rejection else {}
    sent = json.loads(
        to_json_plotly(
            view(SETTINGS.check({"k": k, "breakdown": 0.2345, "compare": [5]} | law | loss | estimator))
        )
    )
    assert 0.2345 in [point["breakdown"] for point in sent["between"]]
    for figure in [*sent["figures"].values(), sent["density"]]:
        axis = figure["layout"]["yaxis"]
        heights = np.array([y for trace in figure["data"] for y in trace["y"] if y is not None])
        along = np.log10(heights) if axis.get("type") == "log" else heights
        assert np.all((axis["range"][0] <= along) & (along <= axis["range"][1]))


@pytest.mark.parametrize(
    ("raw", "names", "note"),
    [
        ({"k": 2}, ["S", "MM", "Translated, at 42.9%"], "no nearer to this breakdown point than 42.9%"),
        ({"k": 200, "loss": "translated-biweight"}, ["S"], "left out"),
        ({"k": 30, "estimator": "mm"}, ["MM", "S"], "next to nothing"),
    ],
)
def test_the_worst_bias_says_what_it_draws_in_place_of_a_loss_out_of_reach(raw, names, note):
    for figure in bias_figures(SETTINGS.check(raw)).values():
        curves = figure["data"][:-2]  # the last two are ML and the slope
        assert [curve["name"] for curve in curves] == names
        assert all(np.isfinite(curve["y"]).all() for curve in curves)
    assert note in bias_note(SETTINGS.check(raw))


def test_a_script_gets_the_figures_with_their_captions():
    figures = tradeoff_figures(2, estimator="mm", compare=[5])
    assert list(figures)[-3:] == ["g3", "location_bias", "shape_bias"]
    heights = {trace.name: trace.y[-1] for trace in figures["are_regression"].data}
    # The paper's Section 6 has 0.580 for S.
    expected = {"MM, k = 2": 0.95, "S, k = 2": 0.58, "MM, k = 5": 0.95, "This choice": 0.95}
    assert heights == pytest.approx(expected, abs=1e-3)
    assert "95% efficiency" in figures["g1"].layout.title.subtitle.text
    for wrong, words in (({"colour": "red"}, "no setting 'colour'"), ({"efficiency": 0.9}, "tunes MM")):
        with pytest.raises(StructcovError, match=words):
            tradeoff_figures(2, **wrong)


def test_a_hidden_setting_is_not_checked():
    names = ("law", "loss", "rejection")
    assert SETTINGS.from_controls(["normal", "biweight", "x"], names) == SETTINGS.defaults()
    with pytest.raises(StructcovError, match="Rejection"):
        SETTINGS.from_controls(["normal", "translated-biweight", "x"], names)


@pytest.mark.parametrize("text", ["0.95", "0,95", "95", " 95 % "])
def test_an_efficiency_may_be_a_share_or_a_percentage(text):
    breakdown = breakdown_for(SETTINGS.check({"k": 1}), "efficiency", text)
    # 4.685 is the biweight's customary constant for 95% efficiency, as in R's MASS::psi.bisquare.
    assert tradeoff(1, breakdown=breakdown).cutoff == pytest.approx(4.685, abs=1e-3)


def test_the_sliders_end_may_be_typed_as_it_is_shown():
    assert tradeoff(5, breakdown=0.5).cutoff > 4.652
    assert breakdown_for(SETTINGS.check({"k": 5}), "cutoff", "4.652") == 0.5


@pytest.mark.parametrize(
    ("goal", "text", "words"),
    [
        ("efficiency", "0.3", "ends at 50% breakdown, where this is 0.580. Ask for more"),
        ("cutoff", "100", "ends at 1% breakdown, .* Ask for less"),
        ("cutoff", "nan", "Type a number"),
        ("efficiency", "high", "Type a number"),
    ],
)
def test_a_goal_off_the_slider_is_refused(goal, text, words):
    with pytest.raises(StructcovError, match=words) as refusal:
        breakdown_for(SETTINGS.defaults(), goal, text)
    assert refusal.value.option == goal


def test_the_csv_names_its_model_and_leaves_out_what_does_not_exist():
    rows = list(
        csv.DictReader(curves_csv(SETTINGS.check({"k": 1, "loss": "translated-biweight"})).splitlines())
    )
    assert {(row["g2"], row["loss"], row["rejection"], row["law"]) for row in rows} == {
        ("", "translated-biweight", "0.01", "normal")
    }
    point = tradeoff(1, breakdown=float(rows[0]["breakdown"]), loss="translated-biweight")
    assert float(rows[0]["g1"]) == pytest.approx(point.g1, rel=1e-9)
