"""The Bayes factors of the directed test, against the normal densities that they stand for."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from solvers.numerics.likelihood import Likelihood


@pytest.mark.parametrize("occasional", [False, True])
def test_in_white_errors_a_bayes_factor_is_a_ratio_of_normal_densities(occasional):
    rng = np.random.default_rng(0)
    shapes = rng.normal(size=(20, 2, 4, 2)) @ [0.2, 0.2j]
    residuals = rng.normal(size=(20, 2, 2)) @ [0.5, 0.5j] - shapes @ [1.5, 0, 0.5, 0.3]
    found = Likelihood.of(residuals, shapes, 0, np.eye(20), np.array(20)).weighed(2, occasional)

    data, columns = (np.r_[x.real, x.imag].reshape(80, -1) for x in (residuals, shapes))

    def density_and_mean(*faults):
        densities, means = [], []
        for others in [(2, 3), (3,)][: 1 + occasional]:
            present = columns[:, [*faults, *others]]
            covariance = present @ present.T + np.eye(80) / 2
            densities.append(multivariate_normal(cov=covariance).pdf(data[:, 0]))
            means.append(-present[:, 0] @ np.linalg.solve(covariance, data[:, 0]))
        return sum(densities), np.average(means, weights=densities)

    for fault in (0, 1):
        density, mean = density_and_mean(fault)
        assert found[0][fault] == pytest.approx(density / density_and_mean()[0], rel=1e-6)
        assert found[1][fault] == pytest.approx(mean, rel=1e-6)
    assert found[0][0] > 5 > 1 > found[0][1]
