"""Every view can be drawn for every kind of fit, and none floods the browser."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from plotly.io.json import to_json_plotly

from components.fit.analysis.fitting import compute
from components.fit.downloads.report import report
from components.fit.stored import Dataset, Source
from components.fit.views.drawing.axes import Span
from components.fit.views.profile import card
from components.fit.views.registry import VIEWS
from components.fit.views.verdict import verdict
from structcov_core.export import Analysis, result_tables, to_csv
from structcov_core.tables import as_table

LONG = {
    "subject": "id",
    "time": "week",
    "response": "y",
    "fixed": "week*arm",
    "structure": "compound-symmetry",
}


def study(n=40, k=4):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(n, k)) + rng.normal(size=(n, 1))
    y[:2] += 30
    ids = np.repeat(np.arange(n), k)
    return pd.DataFrame({"id": ids, "arm": ids % 2, "week": np.tile(np.arange(k), n), "y": y.ravel()})


def fitted(frame, unrelated=False, question=None, **options):
    dataset = Dataset(Source("study.csv"), {}, as_table(frame), None, {}, [])
    analysis = Analysis({}, options, "unrelated" if unrelated else None, question=question or {})
    result = compute(dataset, analysis, [], lambda share: None)
    return replace(result, looked=result.wrong)


def drawn(result, slow=False):
    views = [view for view in VIEWS.values() if slow or not view.slow]
    choices = {"replicates": 199}
    return [
        verdict(result),
        *(view.show(result, choices.get(view.control), lambda _: None).panels for view in views),
    ]


OWN_TIMES = study().assign(week=np.random.default_rng(1).uniform(0, 9, 160))
CASES = {
    **{name: (study(), LONG | {"estimator": name}) for name in ("t", "huber", "ml", "reml")},
    "missed": (study().sample(frac=0.8, random_state=0), LONG | {"categorical": ["arm"], "structure": "ar1"}),
    "own times": (OWN_TIMES, LONG | {"categorical": ["arm"], "structure": "random-slope", "estimator": "mm"}),
    "one column": (study(), {"columns": ["y"], "fixed": "1"}),
    "clusters": (study(), {"formula": "y ~ 1 + (1 | id)", "estimator": "t", "screen": True}),
    "nested": (
        study().assign(site=lambda rows: rows.id // 2),
        {"formula": "y ~ week + (1 | site/id)", "estimator": "t", "screen": True},
    ),
    "logs by group": (
        study().assign(y=np.exp(study()["y"] / 9)),
        {"formula": "log(y) ~ week*factor(arm) + us(week | arm / id)", "estimator": "huber"},
    ),
    "unrelated": (
        study().pivot(index="id", columns="week", values="y").add_prefix("v"),
        {"columns": ["v0", "v1", "v2"], "unrelated": True, "estimator": "t", "screen": True},
    ),
    "crossed": (
        study().assign(item=lambda rows: rows.index % 7),
        {"formula": "y ~ arm + (1 | id) + (1 | item)", "estimator": "mm", "screen": True},
    ),
    "translated": (study(), LONG | {"loss": "translated-biweight"}),
}


@pytest.mark.parametrize(("frame", "options"), CASES.values(), ids=CASES)
def test_every_view_is_drawn(frame, options):
    result = fitted(frame, **options)
    panels = drawn(result, slow=result.fit.estimator in ("s", "mm"))
    # The views arrive one by one, and after a refit an old one stands beside a new one. No two may share an id.
    ids = re.findall(r'"id":"(fit-[^"]+)"', to_json_plotly(panels))
    assert len(ids) == len(set(ids)) > 0
    text, figures = report("Study", panels)
    assert text.count("<img") == len(figures) >= (2 if result.fit.crossed else 4)
    assert ("Fixed effects, β" in text) != result.unrelated
    assert "expected band" in str(card(result, result.fit.measurements["id"][0]))
    assert not {"nan", "None", "inf"} & set(text.replace("<", " ").replace(">", " ").split())
    assert all(to_csv(table) for table in result_tables(result.fit).values())


def test_the_verdict_names_the_wrong_subjects():
    text, _ = report("Study", verdict(fitted(study(), **LONG)))
    assert '<span class="subject">Subject 0</span>' in text
    assert '<span class="subject">Subject 1</span>' in text


def test_a_fit_that_did_not_converge_says_so_first(monkeypatch):
    result = fitted(study(), **LONG, estimator="ml")
    monkeypatch.setattr(type(result.fit), "converged", property(lambda fit: False), raising=False)
    assert "did not converge" in verdict(result)[0].children


def test_a_large_study_sends_no_more_than_a_middling_one():
    sizes = [len(to_json_plotly(drawn(fitted(study(n), **LONG)))) for n in (2500, 25_000)]
    assert sizes[1] < 1.2 * sizes[0] < 1_000_000


def test_a_screened_fit_and_the_classical_one_are_compared_at_the_same_times():
    result = fitted(OWN_TIMES, **LONG | {"categorical": ["arm"], "structure": "random-slope", "screen": True})
    assert len(result.wrong)
    assert "Classical fit: " in report("Study", verdict(result))[0]


def test_the_axis_fits_the_bulk_and_a_far_value_stands_at_its_edge():
    values = np.append(np.linspace(30, 60, 50), 450)
    span = Span.of(values)
    assert (span.low, span.high) == (30, 60)
    assert 60 < span.place(values)[-1] < span.axis("")["range"][1] < 65
    np.testing.assert_array_equal(span.place(values)[:-1], values[:-1])
