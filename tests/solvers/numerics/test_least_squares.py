import numpy as np
import pytest

from solvers.numerics.least_squares import levenberg_marquardt

X = np.linspace(0, 1, 5)


def decays(data):
    def model(parameters, rows):
        size, rate = parameters[:, :1], parameters[:, 1:]
        curve = np.exp(-rate * X)
        return size * curve - data[rows], np.stack([curve, -size * X * curve], axis=-1)

    return model


def test_each_problem_reaches_its_own_solution():
    true = np.array([[2 - 1j, 1 + 2j], [0.5, 3 - 1j], [1, 1]])
    fit = levenberg_marquardt(decays(true[:, :1] * np.exp(-true[:, 1:] * X)), np.ones((3, 2)))
    assert fit.converged.all()
    assert fit.parameters == pytest.approx(true, abs=1e-7)


def test_a_problem_that_is_not_a_number_fails_alone():
    data = np.array([np.exp(-2 * X), np.full(5, np.nan)])
    assert levenberg_marquardt(decays(data), np.ones((2, 2))).converged.tolist() == [True, False]
