"""Solvers for the lines as a user would write them. `bug` switches one mistake on."""

import numpy as np

C0 = 299_792_458


def wavenumbers(frequency, cutoff, bug=""):
    if bug == "frequency in GHz":
        frequency, cutoff = frequency / 1e9, cutoff / 1e9
    if bug == "rebuilds an even sweep":
        frequency = np.linspace(frequency[0], frequency[-1], len(frequency))
    cutoff *= {"no cut-off": 0, "cut-off halved": 0.5}.get(bug, 1)
    k0, kc = ((1 if bug == "no 2 pi" else 2 * np.pi) / C0 * f for f in (frequency, cutoff))
    return k0, kc, np.sqrt(k0**2 - kc**2 + 0j)


def unwrapped(phase):
    """Unwrap by the steps' running median, so that one bad point cannot add a turn."""
    steps = np.angle(np.exp(1j * np.diff(phase)))
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 2, "reflect"), 5)
    usual = np.median(nearby, axis=1)
    guide = phase[0] + np.cumsum(np.r_[0, np.where(abs(steps - usual) > 2, usual, steps)])
    return guide + np.angle(np.exp(1j * (phase - guide)))


def whole_turns(frequency, phase, kc, length, bug):
    """Return the phase on the branch whose group delay is the measured one (Weir 1974)."""
    if bug == "principal branch":
        return phase
    phase = (np.unwrap if bug == "plain unwrap" else unwrapped)(phase.real) + 1j * phase.imag
    # The group delay across a resonance says nothing of the branch, so take a lossy sample as thin.
    lossy = np.median(abs(phase.imag)) > 0.25 * abs(phase.real).max()
    if lossy or bug == "first point on the principal branch":
        return phase
    step = frequency[1] - frequency[0] if bug == "even steps" else np.diff(frequency)
    measured = np.diff(phase.real) / step
    phases = phase + 2 * np.pi * np.arange(9)[:, None]
    expected = ((phases + (kc * length) ** 2 / phases).real / frequency)[:, 1:]
    halves = np.array_split(expected - measured, 2, axis=1)
    return phases[np.argmin(sum(abs(half.mean(axis=1)) for half in halves))]


def at_faces(frequency, s11, s21, length, cutoff, bug=""):
    k0, kc, beta0 = wavenumbers(frequency, cutoff, bug)
    x = (1 + s11**2 - s21**2) / (2 * s11)
    face = x + np.sqrt(x**2 - 1) * (-1 if bug == "always the minus root" else 1)
    if bug not in ("never checks the root", "always the minus root"):
        face = np.where(abs(face) > 1, 1 / face, face)
    passage = s21 / (1 - s11 * face)
    phase = 1j * np.log(passage)
    if bug == "log10":
        phase = 1j * np.log10(abs(passage)) + phase.real
    phase = whole_turns(frequency, phase, kc, length, bug)
    beta = phase / (length * 1e3 if bug == "length in mm" else length)
    if bug == "principal square root":
        beta = np.sqrt(beta**2)
    impedance = ((1 + face) / (1 - face)) ** (-1 if bug == "impedance upside down" else 1)
    mu = impedance * beta / (k0 if bug == "free-space wavelength in mu" else beta0)
    if bug == "holds mu at 1":
        mu = np.ones(len(mu))
    return (beta**2 + (bug != "no cut-off in eps") * kc**2) / (k0**2 * mu), mu


def nrw(frequency, s, setup, cutoff, bug=""):
    length, before = setup.sample.length, setup.sample.offset
    behind = setup.fixture.length - length - before
    before, behind = {
        "planes not shifted": (0, 0),
        "planes shifted backwards": (-before, -behind),
        "ports exchanged": (behind, before),
    }.get(bug, (before, behind))
    beta0 = wavenumbers(frequency, cutoff, bug)[2]
    s11 = s[:, 0, 0] * np.exp((1j if bug == "S11 shifted once" else 2j) * beta0 * before)
    s21 = s[:, 1, 0] * np.exp(1j * beta0 * (before + behind))
    eps, mu = at_faces(frequency, s11, s21, length, cutoff, bug)
    if bug != "ignores the gap":
        air = setup.air_share()
        eps, mu = (1 - air) * eps / (1 - air * eps), (mu - air) / (1 - air)
    return {
        "absolute eps'": (abs(eps.real) + 1j * eps.imag, mu),
        "absolute mu'": (eps, abs(mu.real) + 1j * mu.imag),
        "eps' at least 1": (np.maximum(eps.real, 1) + 1j * eps.imag, mu),
        "eps at most 50": (np.minimum(eps.real, 50) + 1j * eps.imag, mu),
        "loss tangent at most 2": (eps.real + 1j * np.maximum(eps.imag, -2 * abs(eps.real)), mu),
        "takes the larger for eps": tuple(np.where(abs(eps) >= abs(mu), (eps, mu), (mu, eps))),
        "returns (mu, eps)": (mu, eps),
        "conjugates": (eps.conj(), mu.conj()),
        "farads a metre": (eps * 8.854e-12, mu * 4e-7 * np.pi),
        "loss tangent as imaginary part": (eps.real + 1j * eps.imag / eps.real, mu),
    }.get(bug, (eps, mu))


def shorted(frequency, s, setup, cutoff, bug=""):
    """Roberts and von Hippel's equation, by Newton's method from the last point's root."""
    length = setup.sample.length
    k0, _, beta0 = wavenumbers(frequency, cutoff)
    before = 0 if bug == "planes not shifted" else setup.fixture.length - length
    reflection = s[:, 0, 0] * np.exp(2j * beta0 * before)
    impedance = (1 + reflection) / (1 - reflection)
    index, indices = 2.0, []
    for z, k in zip(impedance, k0 * length, strict=True):
        index = 1.2 if bug == "same guess at every point" else index
        for _ in range(30):
            sine, cosine = np.sin(k * index), np.cos(k * index)
            if bug == "short taken as open":
                sine, cosine = -cosine, sine
            slope = 1j * (k * cosine - sine / index) / index + z * k * sine
            step = (1j * sine / index - z * cosine) / slope
            index -= step / max(1, abs(step) * k, abs(step))
        indices.append(index)
    return np.array(indices) ** 2


def transfer(s):
    (s11, s12), (s21, s22) = np.moveaxis(s, 0, -1)
    return np.moveaxis(np.array([[s12 * s21 - s11 * s22, s11], [-s22, 1 + 0 * s22]]) / s21, -1, 0)


def film(frequency, readings, setup, bug=""):
    """Ren's cascade, with the film at port 1 and a spacer that is as thick as it."""
    sample, both, spacer = (
        transfer(readings[key]) for key in ("sample", "substrate_and_spacer", "spacer")
    )
    inverse = np.linalg.inv
    whole = sample @ inverse(both) @ spacer
    if bug == "cascade in the wrong order":
        whole = spacer @ inverse(both) @ sample
    if bug == "substrate left in":
        whole = sample
    length = setup.sample.length
    rest = np.exp(2j * np.pi * frequency / C0 * (setup.fixture.length - length))
    s11, s21 = whole[:, 0, 1] / whole[:, 1, 1], rest / whole[:, 1, 1]
    return at_faces(frequency, s11, s21, length, 0)


def echoes(frequency, readings, setup, bug=""):
    """The pulse line's first echo at each sensor."""
    k0, near, far = (
        2 * np.pi * frequency / C0,
        setup.fixture.near_distance,
        setup.fixture.far_distance,
    )
    trips = 1 if bug == "echo travels one way" else 2
    face = readings["near"][:, 0, 0] * np.exp(1j * trips * k0 * near)
    passage = readings["far"][:, 0, 0] * np.exp(1j * k0 * (near + far))
    passage /= 1 + face if bug == "one face only" else 1 - face**2
    phase = np.unwrap(-np.angle(passage)) if bug != "principal branch" else -np.angle(passage)
    index = (phase + 1j * np.log(abs(passage))) / (k0 * setup.sample.length)
    impedance = (1 + face) / (1 - face)
    # The pulse has no energy at whole multiples of one over its width.
    empty = abs(np.sin(np.pi * frequency * setup.pulse.width)) < 0.2
    return {"eps": index / impedance, "mu": index * impedance, "flagged": empty}
