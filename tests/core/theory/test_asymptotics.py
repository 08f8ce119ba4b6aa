import numpy as np
import pytest
from numpy.testing import assert_allclose

from structcov_core import theory
from structcov_core.errors import StructcovError
from structcov_core.structures import STRUCTURES
from structcov_core.theory import Asymptotics, Student, scale_invariant, structure
from structcov_core.theory.maps import MAPS
from structcov_core.theory.tradeoff import tradeoff

K = 3
SIGMA = np.array([[2.0, 0.9, 0.4], [0.9, 3.0, 1.1], [0.4, 1.1, 2.5]])
LOSS = theory.tune_loss(K, 0.4)
NAMES = [name for name in STRUCTURES if name != "custom"]
INVARIANT = ("shape", "direction", "shape-components", "shares")
COMMUTATION = np.eye(K * K).reshape(K, K, K, K).transpose(1, 0, 2, 3).reshape(K * K, K * K)


def model(name, weights=None, law=theory.Normal()):  # noqa: B008
    family = structure(name, K)
    return Asymptotics(family, family.nearest(SIGMA), weights or theory.s_weights(LOSS, K), law)


def by_kronecker(at):
    """Return L and (Lᵀ(Σ⁻¹ ⊗ Σ⁻¹)L)⁻¹ as the paper writes them."""
    flat, precision = at.structure.jacobian(at.theta).reshape(-1, K * K).T, np.linalg.inv(at.matrix)
    return flat, np.linalg.inv(flat.T @ np.kron(precision, precision) @ flat)


def tylers_variance(matrix, sigma1, sigma2):
    return sigma1 * (np.eye(K * K) + COMMUTATION) @ np.kron(matrix, matrix) + sigma2 * np.outer(
        matrix, matrix
    )


@pytest.mark.parametrize("name", NAMES)
def test_theorem_1_is_the_projection_of_tylers_variance(name):
    at = model(name)
    flat, inverse = by_kronecker(at)
    precision, projection = np.linalg.inv(at.matrix), theory.projection_matrix(at.structure, at.theta)
    assert_allclose(projection, flat @ inverse @ flat.T @ np.kron(precision, precision), atol=1e-10)
    assert_allclose(
        flat @ theory.project(at.structure, at.theta, SIGMA), projection @ SIGMA.ravel(), atol=1e-10
    )
    expected = projection @ tylers_variance(at.matrix, 1.3, -0.2) @ projection.T
    assert_allclose(theory.matrix_covariance(at.structure, at.theta, 1.3, -0.2), expected, atol=1e-9)


def test_the_duplication_matrix_recovers_the_unstructured_formulas():
    at, r = model("unstructured"), np.array([1.0, -2.0, 0.5])
    sigma1, sigma2, volume = at.constants.sigma1, at.constants.sigma2, np.linalg.det(SIGMA) ** (1 / K)
    assert_allclose(at.covariance("covariance"), tylers_variance(SIGMA, sigma1, sigma2))
    assert_allclose(at.covariance("shape"), tylers_variance(SIGMA, sigma1, -2 * sigma1 / K) / volume**2)
    d = at.distance(r)
    assert_allclose(
        at.influence("covariance", r), (at.alpha_c(d) * np.outer(r, r) - at.beta_c(d) * SIGMA).ravel()
    )
    assert_allclose(
        at.influence("shape", r), at.alpha_c(d) / volume * (np.outer(r, r) - d * d / K * SIGMA).ravel()
    )


@pytest.mark.parametrize("name", NAMES)
def test_the_examples_of_theorem_3(name):
    at = model(name)
    (flat, inverse), radial = by_kronecker(at), at.structure.radial(at.theta)
    volume, sigma1 = np.linalg.det(at.matrix) ** (1 / K), at.constants.sigma1
    centred = inverse - np.outer(radial, radial) / K
    assert_allclose(at.covariance("shape"), 2 * sigma1 / volume**2 * flat @ centred @ flat.T, atol=1e-10)
    assert at.covariance("scale").item() == pytest.approx(at.constants.sigma3 * volume)
    if at.structure.scales.all():
        assert_allclose(at.covariance("shape-components"), 2 * sigma1 / volume**2 * centred, atol=1e-10)
        across = np.eye(len(radial)) - np.outer(radial, radial) / (radial @ radial)
        expected = 2 * sigma1 / (radial @ radial) * across @ inverse @ across
        assert_allclose(at.covariance("direction"), expected, atol=1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_jacobians_match_finite_differences(name):
    at = model(name)
    for target, mapping in MAPS.items():
        steps = 1e-6 * np.eye(len(at.theta))
        changes = [
            mapping(at.structure, at.theta + h).value - mapping(at.structure, at.theta - h).value
            for h in steps
        ]
        assert_allclose(at.target(target).jacobian, np.transpose(changes) / 2e-6, atol=1e-7, err_msg=target)


@pytest.mark.parametrize("name", ["random-slope", "ar1-heterogeneous"])
def test_one_index_serves_every_scale_invariant_map(name):
    robust, classical, r = model(name), model(name, theory.gaussian()), np.array([1.0, -1.0, 2.0])
    correlation = scale_invariant(lambda v: v[0, 1] / np.sqrt(v[0, 0] * v[1, 1]), of="covariance")
    for target in (*INVARIANT, correlation):
        assert_allclose(
            robust.covariance(target), robust.constants.sigma1 * classical.covariance(target), atol=1e-8
        )
        expected = robust.alpha_c(robust.distance(r)) * classical.influence(target, r)
        assert_allclose(robust.influence(target, r), expected, atol=1e-8)


def test_maps_of_your_own():
    at, family = model("unstructured", theory.gaussian()), structure("compound-symmetry", 4)
    correlation = scale_invariant(lambda v: v[0, 1] / np.sqrt(v[0, 0] * v[1, 1]), of="covariance")
    assert at.covariance(correlation).item() == pytest.approx((1 - 0.81 / 6) ** 2)  # Pearson's (1 − ρ²)²
    # Fisher's variance of the intraclass correlation, 2(1 − ρ)²(1 + (k − 1)ρ)²/(k(k − 1)), in any units.
    for unit in (1e-12, 1, 1e12):
        at = Asymptotics(family, [3 * unit, unit], theory.gaussian())
        own = at.covariance(scale_invariant(lambda theta: theta[0] / theta.sum()))
        assert [own.item(), at.covariance("shares")[0, 0]] == pytest.approx([2 * (0.25 * 3.25) ** 2 / 12] * 2)
    with pytest.raises(StructcovError, match="rescaled"):
        at.covariance(scale_invariant(lambda theta: theta[0]))


def test_the_s_functional_has_the_papers_alpha_beta_and_gamma():
    at, constants, s = model("toeplitz"), theory.s_constants(LOSS, K), np.linspace(0, 7, 15)
    gamma = 2 * (LOSS.rho(s) - constants.b0) / constants.delta2
    assert_allclose(at.alpha_c(s), K * LOSS.weight(s) / constants.delta1)
    assert_allclose(at.beta_c(s), LOSS.psi(s) * s / constants.delta1 - gamma)
    assert_allclose(at.gamma_c(s), gamma)


@pytest.mark.parametrize("target", ["beta", *MAPS])
def test_a_limit_covariance_is_the_mean_square_of_the_influence(target):
    at = model("ar1-heterogeneous", theory.huber(K), Student(3))
    z = at.law.sample(60_000, K, np.random.default_rng(1))
    influence = at.influence(target, z @ np.linalg.cholesky(at.matrix).T)
    expected = at.covariance(target)
    assert_allclose(influence.T @ influence / len(z), expected, atol=0.03 * expected.max())


@pytest.mark.parametrize("target", ["beta", *MAPS])
def test_the_gross_error_sensitivity_is_the_largest_influence(target):
    at, random = model("random-slope"), np.random.default_rng(2)
    ges = theory.gross_error_sensitivity(at, target)
    residuals = 1.5 * random.standard_normal((60_000, K)) @ np.linalg.cholesky(at.matrix).T
    largest = np.linalg.norm(at.influence(target, residuals), axis=1).max()
    assert 0.99 * ges.value < largest <= ges.value * (1 + 1e-6)
    assert theory.gross_error_sensitivity(model("random-slope", theory.gaussian()), target).value == np.inf


def test_indices_for_any_weights():
    point = tradeoff(K, breakdown=0.4)
    for index in ("g1", "g2", "g3"):
        assert theory.sensitivity_index(model("toeplitz"), index).value == pytest.approx(
            getattr(point, index)
        )
    # Student ML: w₂s² rises to ν + k, and γ₁ = (ν + k)/(ν + k + 2).
    g2 = theory.sensitivity_index(model("toeplitz", theory.student(K, 5), Student(5)), "g2")
    assert (g2.value, g2.distance) == pytest.approx((10 / 5, np.inf))


@pytest.mark.parametrize(
    ("call", "option"),
    [
        (lambda: Asymptotics(structure("toeplitz", 2), [1], theory.gaussian()), "theta"),
        (lambda: Asymptotics(structure("toeplitz", 2), [1, 2], theory.gaussian()), "theta"),
        (lambda: Asymptotics(structure("ar1", 2), [-1, np.nan], theory.gaussian()), "theta"),
        (lambda: Asymptotics(structure("ar1", 2), [1, 0], theory.gaussian(), x=np.ones((2, 2))), "x"),
        (lambda: model("toeplitz", theory.gaussian(), Student(4)).covariance("shape"), "law"),
        (lambda: model("toeplitz").covariance("size"), "target"),
        (lambda: model("toeplitz").influence("shape", [1, 2]), "residual"),
        (lambda: theory.theta_covariance(structure("ar1", 2), [1, 0], 1, -2), "sigma2"),
    ],
)
def test_bad_input_names_its_option(call, option):
    with pytest.raises(StructcovError) as caught:
        call()
    assert caught.value.option == option
