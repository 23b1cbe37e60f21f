import numpy as np
import pytest
from scipy import stats

from radiosweep.kernels import InputError
from support.physics import agree, solve

KERNEL = "pearson_diagram"


@pytest.mark.parametrize(
    ("law", "kind"),
    [
        (stats.norm(), 0),
        (stats.beta(2, 5), 1),
        (stats.beta(3, 3), 2),
        (stats.gamma(4), 3),
        (stats.invgamma(9), 5),
        (stats.betaprime(5, 9), 6),
        (stats.t(9), 7),
    ],
)
def test_known_laws_have_their_type_and_their_equation(law, kind):
    mean, variance, skewness, excess = law.stats("mvsk")
    result = solve(
        KERNEL, skewness=skewness, excess_kurtosis=excess, standard_deviation=np.sqrt(variance)
    )
    (a, b0, b1, b2), x = result.coefficients, 0.1
    slope = (law.logpdf(mean + x + 1e-6) - law.logpdf(mean + x - 1e-6)) / 2e-6
    agree((x + a) / (b0 + b1 * x + b2 * x**2), slope, "densities in SciPy", rtol=1e-7)
    assert result.pearson_type == kind


def test_the_papers_first_sample_is_possible_only_with_its_rows_swapped():
    result = solve(KERNEL, skewness=4.268, excess_kurtosis=17.533)
    agree(
        [result.criterion, result.feasibility_margin],
        [-4.686081, 1.317176],
        "a separate implementation",
        rtol=1e-6,
    )
    assert solve(KERNEL, skewness=0.5, excess_kurtosis=2).pearson_type == 4
    with pytest.raises(InputError, match="must exceed"):
        solve(KERNEL, skewness=17.533, excess_kurtosis=4.268)
