import pytest
from plotly.io.json import to_json_plotly

from components.simulate import SETTINGS, outliers
from components.simulate.verdict import verdict
from components.widgets.model_controls import LABELS


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        ("mm", "rejects all 6 outliers"),
        ("huber", "gives the outliers"),
        ("t", "mean weight"),
        ("ml", "keeps the outliers"),
    ],
)
def test_the_chosen_estimator_is_drawn_and_judged(estimator, words):
    work = outliers.plan_sample(SETTINGS.check({"estimator": estimator, "n": 30, "distance": 30}))
    result = work.function(*work.arguments, progress=None)
    drawn = {trace["name"] for trace in outliers.scatter(*result)["data"]}
    assert drawn & set(LABELS.values()) == {LABELS["ml"], LABELS[estimator]}
    assert words in to_json_plotly(verdict(*result))
