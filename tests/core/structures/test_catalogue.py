"""Each structure's algebra, the new families against closed forms, and a structure added from outside."""

from functools import cached_property

import numpy as np
import pytest

from benchmarks.studies import LONG, two_arms, wide
from structcov_core import fit
from structcov_core.structures import STRUCTURES, structure, titles
from structcov_core.structures.correlated import Correlated

NAMES = [name for name, each in STRUCTURES.items() if not each.needs_basis]


@pytest.mark.parametrize("name", NAMES)
def test_the_jacobian_is_the_slope_and_nearest_inverts(name):
    family = structure(name, [0, 1, 3, 4, 5.5])
    theta = family.example()
    slopes = [
        (family.matrix(theta + step) - family.matrix(theta - step)) / 2e-6
        for step in 1e-6 * np.eye(len(theta))
    ]
    assert family.jacobian(theta) == pytest.approx(np.array(slopes), abs=1e-7)
    assert family.nearest(family.matrix(theta)) == pytest.approx(theta)
    assert family.matrix(family.scaled(theta, 3.0)) == pytest.approx(3 * family.matrix(theta))


def test_ante_dependence_has_the_closed_form_of_gabriel():
    # Gabriel (1962): ML takes the sample's variances, and its correlations of neighbours.
    table = wide(two_arms(60, 5, np.random.default_rng(0)))
    found = fit(table, columns=list(table), structure="ante-dependence-heterogeneous", estimator="ml")
    expected = [*table.var(ddof=0), *table.corr().to_numpy().diagonal(1)]
    assert list(found.components.estimate) == pytest.approx(expected, rel=1e-6)


def test_the_exponential_is_ar1_at_even_times_in_any_unit():
    data = two_arms(60, 5, np.random.default_rng(0), dropouts=0.3)
    expected = fit(data, **LONG, structure="ar1").components
    found = fit(data.assign(time=data.time * 86_400), **LONG, structure="exponential").components
    assert found.name[1] == "correlation at distance 86400"
    assert found[["estimate", "se"]].to_numpy() == pytest.approx(
        expected[["estimate", "se"]].to_numpy(), rel=1e-5
    )


@pytest.mark.parametrize("estimator", ["reml", "mm"])
def test_the_exponential_stops_at_no_correlation(estimator):
    alternating = (-0.5) ** np.abs(np.subtract.outer(range(4), range(4)))
    data = two_arms(80, 4, np.random.default_rng(0), covariance=alternating, own_times=True)
    found = fit(data, **LONG, structure="exponential", estimator=estimator)
    assert found.converged
    assert "held at zero" in found.warnings[0]


class MovingAverage(Correlated):
    """All that a new structure needs: only neighbours are correlated."""

    name, title, formula_name = "ma1", "Moving average", "ma1"
    counts_lags = needs_order = True

    @cached_property
    def masks(self):
        return 1.0 * (self.occasions.lags == 1)[None]


def test_a_new_structure_is_fitted_ranked_and_offered(monkeypatch):
    monkeypatch.setitem(STRUCTURES, MovingAverage.name, MovingAverage)
    data = two_arms(
        300, 5, np.random.default_rng(2), covariance=structure("ma1", 5).matrix(np.array([2, 0.5]))
    )
    result = fit(data, **LONG, structure="ma1")
    assert list(result.components.estimate) == pytest.approx([2, 0.5], rel=0.1)
    assert fit(data, formula=result.formula).components.equals(result.components)
    assert result.compare().table.structure[0] == "ma1"

    from components import fit as tab

    assert titles()["ma1"] in repr(tab.layout(tab.SETTINGS.defaults()))
