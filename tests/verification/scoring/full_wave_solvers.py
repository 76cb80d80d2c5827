"""Solvers for the fixtures that need a full-wave model. `bug` switches one mistake on."""

import numpy as np

from twin.fixtures.bottom_filled.model import scattering
from twin.physics.flange.model import DEFAULT, TEM_ONLY, Flange, Layer


def newton(model, data, guess):
    """Solve model(x) = data at each frequency. Both are shaped (unknown, frequency)."""
    x = np.array(guess, complex)[:, None] + 0 * data
    for _ in range(25):
        here = model(x)
        columns = [(model(x + 1e-5 * step[:, None]) - here) / 1e-5 for step in np.eye(len(x))]
        step = np.linalg.solve(np.transpose(columns), (data - here).T[..., None])[..., 0].T
        x += step / np.maximum(1, 2 * abs(step / x).max(axis=0))
        if abs(step).max() < 1e-4:
            break
    return x


def probe(frequency, s, setup, bug=""):
    fixture, sample = setup.fixture, setup.sample
    radii = tuple(r * (2 if bug == "diameters as radii" else 1) for r in fixture.radii)
    flange = Flange(radii, TEM_ONLY if bug == "TEM mode only" else DEFAULT)
    fill = 1 if bug == "air-filled line" else fixture.fill_eps

    def admittance(reflection):
        return (1 - reflection[None, :, 0, 0]) / (1 + reflection[None, :, 0, 0])

    def model(x):
        layers = [Layer(x[0])] if bug == "always a half-space" else sample.layers(frequency, x[0])
        return admittance(flange.scattering(frequency, layers, [fill]))

    return newton(model, admittance(s), [10 - 1j])[0]


def triaxial(frequency, s, setup, bug=""):
    flange = setup.fixture.flange()

    def model(x):
        layers = setup.sample.layers(*x)
        layers = {"ignores the lift-off": layers[-1:], "air behind": [*layers, Layer()]}.get(
            bug, layers
        )
        return flange.scattering(frequency, layers)[:, :, 0].T

    data = s[:, ::-1, 1] if bug == "ports exchanged" else s[:, :, 0]
    return tuple(newton(model, data.T, [7, 4 - 2j]))


def bottom_filled(frequency, s, setup, bug=""):
    piece, empty = setup.pieces()["sample"], setup.port_line(frequency).empty
    section = piece.section._replace(**{"filler_eps": 1} if bug == "ignores the filler" else {})
    before = 0 if bug == "S11 not shifted" else piece.before
    shifts = np.exp(empty * [[2 * before], [piece.before + piece.behind]])

    def model(x):
        return scattering(frequency, section, *x, 16).s[:, :, 0].T

    return tuple(newton(model, s[:, :, 0].T * shifts, [7, 0.6 - 0.5j]))
