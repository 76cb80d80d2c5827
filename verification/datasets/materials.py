"""Random materials that are passive and causal, with a given eps and mu at one frequency."""

from collections.abc import Mapping

import numpy as np

from twin.base.arrays import RealArray
from twin.base.constants import EPS0
from twin.materials import laws
from twin.materials.material import Material, vacuum

Parameters = dict[str, RealArray]


def law_parameters(drawn: Mapping[str, RealArray], at: float) -> Parameters:
    """Return the laws' parameters, as a bench names them, that give the drawn values `at`."""
    return _cole_cole(drawn, at) | (_resonance(drawn, at) if "mu" in drawn else {})


def material_of(parameters: Mapping[str, RealArray]) -> Material:
    """Return the material of some laws' parameters, each shaped ``(trials, 1)``."""

    def of(name: str, *keys: str) -> list[RealArray]:
        return [parameters[f"{name}.{key}"] for key in keys]

    return Material(
        "a random material",
        lambda frequency, temperature: (
            laws.cole_cole(frequency, *of("eps", "static", "infinite", "time", "alpha"))
            + laws.conduction(frequency, parameters["eps.conductivity"])
        ),
        (lambda f, _: laws.resonance(f, *of("mu", "static", "infinite", "centre", "width")))
        if "mu.static" in parameters
        else vacuum,
    )


def _cole_cole(drawn: Mapping[str, RealArray], at: float) -> Parameters:
    """Return a relaxation with conduction.

    A relaxation's loss comes with a rise in eps'. Where that would leave the high-frequency
    limit below 1, conduction supplies the rest of the loss.
    """
    real, alpha = drawn["eps"], drawn["eps_alpha"]
    loss, time = real * drawn["eps_loss_tangent"], 1 / (2 * np.pi * drawn["eps_relaxation"])
    shape = np.asarray(laws.cole_cole(at, 1, 0, time, alpha))
    strength = np.minimum(
        loss * (1 - drawn["eps_conduction"]) / -shape.imag, (real - 1) / shape.real
    )
    infinite = np.maximum(real - strength * shape.real, 1)
    return {
        "eps.static": infinite + strength,
        "eps.infinite": infinite,
        "eps.time": time,
        "eps.alpha": alpha,
        "eps.conductivity": np.maximum(loss + strength * shape.imag, 0) * 2 * np.pi * at * EPS0,
    }


def _resonance(drawn: Mapping[str, RealArray], at: float) -> Parameters:
    """Return a Lorentzian line.

    Its rise in mu' over its loss is (centre² - f²) / (f width). Where that would leave the
    high-frequency limit below 1, the centre is lowered until it does not.
    """
    real, damping = drawn["mu"], drawn["mu_damping"]
    loss = real * drawn["mu_loss_tangent"]
    most = damping * (real - 1) / np.maximum(loss, 1e-100)
    centre = np.minimum(drawn["mu_resonance"], at * (most + np.sqrt(most**2 + 4)) / 2)
    shape = np.asarray(laws.resonance(at, 1, 0, centre, damping * centre))
    strength = loss / -shape.imag
    infinite = np.maximum(real - strength * shape.real, 1)
    return {
        "mu.static": infinite + strength,
        "mu.infinite": infinite,
        "mu.centre": centre,
        "mu.width": damping * centre,
    }
