"""The works that a methods paragraph or a protocol can cite."""

from .catalogue import ESTIMATORS

# How a work is cited in the text -> its entry in the list. An estimator brings its own.
_REFERENCES = {
    "Bell and McCaffrey, 2002": "Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for "
    "linear regression with multi-stage samples. Survey Methodology 28, 169–181.",
    "Box, 1954": "Box, G. E. P. (1954). Some theorems on quadratic forms applied in the study of analysis of "
    "variance problems, II. Annals of Mathematical Statistics 25, 484–498.",
    "Dunnett, 1955": "Dunnett, C. W. (1955). A multiple comparison procedure for comparing several treatments "
    "with a control. Journal of the American Statistical Association 50, 1096–1121.",
    "Kramer, 1956": "Kramer, C. Y. (1956). Extension of multiple range tests to group means with unequal numbers "
    "of replications. Biometrics 12, 307–310.",
    "Holm, 1979": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
    "Journal of Statistics 6, 65–70.",
    "Kenward and Roger, 1997": "Kenward, M. G. and Roger, J. H. (1997). Small sample inference for fixed "
    "effects from restricted maximum likelihood. Biometrics 53, 983–997.",
    "Lopuhaä's asymptotic theory": "Lopuhaä, H. P. Asymptotics of estimators for structured covariance matrices.",
}


def cited_in(paragraph: str) -> tuple[str, ...]:
    """Return the paragraph's list of references."""
    works = _REFERENCES | {each.cited: each.reference for each in ESTIMATORS.values() if each.cited}
    return tuple(sorted(entry for cited, entry in works.items() if cited in paragraph))
