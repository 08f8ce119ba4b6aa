import numpy as np
import pytest
from scipy import integrate, special

from structcov_core import theory
from structcov_core.errors import StructcovError
from structcov_core.theory import (
    Contaminated,
    Normal,
    Student,
    Weights,
    limit_constants,
    s_constants,
    tune_loss,
)
from structcov_core.theory.tuning import cutoff_for_efficiency, tune_huber


@pytest.mark.parametrize("k", [1, 2, 5, 50])
def test_gaussian_ml(k):
    found = limit_constants(theory.gaussian(), k)
    assert (found.lam, found.sigma1, found.sigma2, found.sigma3) == pytest.approx(
        (1, 1, 0, 0.5 / k), abs=1e-10
    )


@pytest.mark.parametrize("k", [1, 4, 30])
@pytest.mark.parametrize("df", [1, 3, 5, 100])
def test_student_ml_has_tylers_values(k, df):
    found, sigma1 = limit_constants(theory.student(k, df), k, Student(df)), (df + k + 2) / (df + k)
    assert (found.lam, found.sigma1, found.sigma2) == pytest.approx(
        (sigma1, sigma1, 2 * sigma1 / df), rel=1e-8
    )


def test_gaussian_ml_is_rescaled_under_a_student_law():
    # The sample covariance has σ₁ = 1 + κ and σ₂ = κ, with the kurtosis parameter κ = 2/(ν − 4).
    found = limit_constants(theory.gaussian(), 3, Student(7))
    assert (found.inflation, found.lam, found.sigma1, found.sigma2) == pytest.approx((1.4, 1.4, 5 / 3, 2 / 3))
    assert limit_constants(theory.gaussian(), 3, Student(4)).sigma1 == np.inf
    with pytest.raises(StructcovError, match="no limit"):
        limit_constants(theory.gaussian(), 3, Student(2))


@pytest.mark.parametrize("law", [Normal(), Student(3), Contaminated()], ids=str)
@pytest.mark.parametrize("name", ["biweight", "translated-biweight"])
def test_theorem_2_gives_section_6(law, name):
    loss = tune_loss(3, 0.45, name, law=law)
    general, special_case = limit_constants(theory.s_weights(loss, 3, law), 3, law), s_constants(loss, 3, law)
    for key in ("alpha", "lam", "sigma1", "sigma2", "sigma3"):
        assert getattr(general, key) == pytest.approx(getattr(special_case, key), rel=1e-8)

    # The paper's definitions, with ρ″, by adaptive quadrature.
    def expect(function):
        return integrate.quad(
            lambda s: function(s) * law.density(s, 3), 0, loss.cutoff, points=loss.kinks[:1]
        )[0]

    alpha = expect(lambda s: 2 / 3 * loss.weight(s) + loss.psi_prime(s) / 3)
    delta1 = expect(lambda s: loss.psi_prime(s) * s**2 + 4 * loss.psi(s) * s) / 5
    assert (special_case.alpha, special_case.delta1) == pytest.approx((alpha, delta1), rel=1e-7)


def test_weights_of_your_own_follow_the_printed_formulas():
    k, law = 3, Contaminated(0.2, 2)
    found = limit_constants(
        Weights(lambda d: 1 / (1 + d), lambda d: 5 / (1 + d * d), lambda d: 1 + np.exp(-d)), k, law
    )

    def expect(function):
        return integrate.quad(lambda s: function(s / found.inflation**0.5) * law.density(s, k), 0, 40)[0]

    assert expect(lambda d: 5 * d * d / (1 + d * d) - k * (1 + np.exp(-d))) == pytest.approx(0, abs=1e-8)
    w2_slope, w3, w3_slope = (
        expect(lambda d: -10 * d**4 / (1 + d * d) ** 2),
        expect(lambda d: 1 + np.exp(-d)),
        expect(lambda d: -d * np.exp(-d)),
    )
    sigma1 = 15 * expect(lambda d: (5 * d * d / (1 + d * d)) ** 2) / (w2_slope + 15 * w3) ** 2
    spread = expect(lambda d: (5 * d * d / (1 + d * d) - k * (1 + np.exp(-d))) ** 2)
    sigma2 = -2 * sigma1 / k + 4 * spread / (w2_slope + 2 * k * w3 - k * w3_slope) ** 2
    gammas = (w2_slope + 15 * w3) / 15, (5 * w3_slope - w2_slope) / 30
    assert (found.sigma1, found.sigma2, found.gamma1, found.gamma2) == pytest.approx(
        (sigma1, sigma2, *gammas)
    )


def test_a_jump_in_a_weight_counts():
    # The skipped mean has α = P(χ²₃ ≤ c²) at k = 1, and λ = 1/α.
    found = limit_constants(Weights(lambda d: 1.0 * (d < 2), np.ones_like, kinks=[2]), 1)
    assert found.lam == pytest.approx(1 / special.chdtr(3, 4))


def test_condition_c3_is_checked():
    with pytest.raises(StructcovError, match=r"\(C3\).*scale"):
        limit_constants(Weights(lambda d: 1 / d, lambda d: 3 / d**2), 3)  # Tyler's estimator has no scale


def test_mm_takes_its_scale_from_the_s_estimator():
    first, second = tune_loss(3, 0.5), theory.Biweight(cutoff_for_efficiency(3, 0.95))
    found = limit_constants(theory.mm_weights(first, second, 3), 3)
    expected = (1 / 0.95, s_constants(second, 3).sigma1, s_constants(first, 3).sigma3)
    assert (found.lam, found.sigma1, found.sigma3) == pytest.approx(expected)


def test_textbook_tuning_constants():
    assert cutoff_for_efficiency(1, 0.95) == pytest.approx(4.685, abs=5e-4)
    assert tune_huber(1, 0.95)[0] == pytest.approx(1.345, abs=5e-4)
    assert tune_loss(4, 0.5, "translated-biweight").flat == pytest.approx(1.38092, abs=5e-6)


@pytest.mark.parametrize(("k", "efficiency"), [(1, 0.7), (4, 0.95), (7, 0.95), (30, 0.995)])
def test_huber_is_consistent_and_as_efficient_as_asked(k, efficiency):
    found = limit_constants(theory.huber(k, efficiency), k)
    assert (found.inflation, 1 / found.lam) == pytest.approx((1, efficiency))


@pytest.mark.parametrize("k", [10, 100])
def test_hubers_cutoff_has_a_floor(k):
    found = limit_constants(theory.huber(k, 0.95), k)
    assert special.chdtr(k, tune_huber(k, 0.95)[0] ** 2) == pytest.approx(0.1)
    assert found.inflation == pytest.approx(1)
    assert 0.95 < 1 / found.lam < 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tune_loss(4, 0.25, "translated-biweight"), "0.300 to 0.500.*smaller rejection"),
        (lambda: tune_loss(2, 0.5, "translated-biweight"), "0.215 to 0.429.*larger rejection"),
        (lambda: tune_loss(50, 0.5, "translated-biweight"), "no breakdown point.*smaller rejection"),
    ],
)
def test_tuning_out_of_reach_says_what_can_be_reached(call, words):
    with pytest.raises(StructcovError, match=words):
        call()
