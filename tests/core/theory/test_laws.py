import numpy as np
import pytest
from scipy import special

from structcov_core.errors import StructcovError
from structcov_core.theory import Contaminated, Elliptical, Normal, Student

POWER = Elliptical(lambda square, k: -np.sqrt(square))  # the distance follows the gamma law of shape k


@pytest.mark.parametrize("k", [1, 2, 7, 200])
@pytest.mark.parametrize(
    ("law", "cdf"),
    [
        (Normal(), lambda s, k: special.chdtr(k, s**2)),
        (Student(1), lambda s, k: special.fdtr(k, 1, s**2 / k)),
        (Student(4.5), lambda s, k: special.fdtr(k, 4.5, s**2 / k)),
        (Contaminated(), lambda s, k: 0.9 * special.chdtr(k, s**2) + 0.1 * special.chdtr(k, s**2 / 9)),
        (POWER, lambda s, k: special.gammainc(k, s)),
    ],
    ids=["normal", "cauchy", "t", "contaminated", "own"],
)
def test_quantiles_density_and_samples_match_scipy(law, cdf, k):
    levels = np.array([0.001, 0.3, 0.8, 0.9999])
    quantiles = law.quantile(levels, k)
    np.testing.assert_allclose(cdf(quantiles, k), levels, atol=1e-9)
    slope = (cdf(quantiles * (1 + 1e-4), k) - cdf(quantiles * (1 - 1e-4), k)) / (2e-4 * quantiles)
    np.testing.assert_allclose(law.density(quantiles, k), slope, rtol=1e-4, atol=1e-11)  # cdf rounds near 1
    distances = np.linalg.norm(law.sample(4000, k, np.random.default_rng(k)), axis=1)
    np.testing.assert_allclose((distances[:, None] < quantiles).mean(axis=0), levels, atol=0.03)


def test_moments_of_heavy_tails_are_exact_or_infinite():
    assert Student(4.01).expect(lambda s: s**4, 3) == pytest.approx(15 * 4.01**2 / (2.01 * 0.01))
    assert Student(4).expect(lambda s: s**4, 3) == np.inf


@pytest.mark.parametrize(
    "log_g",
    [lambda q, k: np.log(q < 4), lambda q, k: -np.log1p(q) / 2, lambda q, k: q * np.nan, lambda q, k: 0.0],
    ids=["jump", "no integral", "nan", "flat"],
)
def test_a_generator_without_a_smooth_density_is_refused(log_g):
    with pytest.raises(StructcovError, match="no smooth density"):
        Elliptical(log_g).expect(np.square, 2)
