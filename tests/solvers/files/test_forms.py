"""Every format, in every form, gives back what was written."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from solvers.files import read_sweep, read_waveform, sweep_text, waveform_text
from tests.solvers.files import samples
from tests.solvers.files.samples import FORMS, FREQUENCY, MATERIALS, SWEEPS, WAVEFORMS, saved
from twin.lab.trace import Sweep, Waveform
from twin.materials.tables import read_material_table

ROUNDING = 1e-13  # dB and degrees, there and back
TIME = np.linspace(-1e-9, 4.5e-9, 12)
# Empty cells at the start of a row cannot survive a change to spaces.
SCOPE_FORMS = [
    (sample, form)
    for sample in WAVEFORMS
    for form in FORMS
    if not (sample is samples.tektronix and "spaces" in form)
]

forms = st.sampled_from(list(FORMS.values()))
frequencies = st.lists(st.floats(1e6, 1e12), min_size=1, max_size=9, unique=True).map(np.sort)
grids = st.lists(st.integers(10**6, 10**12), min_size=1, max_size=9, unique=True).map(np.sort)


@pytest.mark.parametrize("ports", [1, 2])
@pytest.mark.parametrize("sample", SWEEPS)
def test_a_sweep_reads_the_same_in_every_form(file, sample, ports):
    s = samples.slab()[:, :ports, :ports]
    clean = read_sweep(file(saved(sample(FREQUENCY, s))))
    assert_allclose(clean.frequency, FREQUENCY, rtol=ROUNDING)
    assert_allclose(clean.s, s, rtol=ROUNDING)
    for name, form in FORMS.items():
        sweep = read_sweep(file(saved(sample(FREQUENCY, s), **form), name))
        for field in ("frequency", "s", "u_magnitude", "u_phase"):
            assert_array_equal(getattr(sweep, field), getattr(clean, field), name)
        assert str(sweep.header).lower() == str(clean.header).lower(), name


@pytest.mark.parametrize("sample", WAVEFORMS)
def test_a_waveform_reads_the_same_in_every_form(file, sample):
    volts = np.sin(TIME * 1e9)
    for name in (form for kind, form in SCOPE_FORMS if kind is sample):
        waveform = read_waveform(file(saved(sample(TIME, volts), **FORMS[name]), name))
        assert_allclose(waveform.time, TIME, atol=1e-22, err_msg=name)
        assert_allclose(waveform.volts, volts, rtol=ROUNDING, err_msg=name)


@pytest.mark.parametrize("sample", MATERIALS)
def test_a_material_reads_the_same_in_every_form(file, sample):
    eps, mu = 3 + 70 / (1 + 1j * FREQUENCY / 9e9), 1 + 2 / (1 + 1j * FREQUENCY / 1e9)
    for name, form in FORMS.items():
        read = read_material_table(file(saved(sample(FREQUENCY, eps, mu), **form), name))
        assert_allclose(read, [FREQUENCY, eps, mu], rtol=ROUNDING, err_msg=name)


@pytest.mark.parametrize("sample", SWEEPS)
@given(data=st.data(), frequency=grids, ports=st.integers(1, 2), form=forms)
def test_any_sweep_reads_back_from_every_format(file, sample, data, frequency, ports, form):
    shape = (len(frequency), ports, ports)
    magnitude = data.draw(arrays(float, shape, elements=st.floats(1e-3, 0.99)))
    s = magnitude * np.exp(1j * data.draw(arrays(float, shape, elements=st.floats(-3.1, 3.1))))
    order = " S11 S21 S12 S22" if ports == 2 else ""
    layout = {samples.plain: "Hz dB" + order, samples.hp_4396b: order}.get(sample)
    sweep = read_sweep(file(saved(sample(frequency, s), **form)), layout)
    assert_allclose(sweep.frequency, frequency, rtol=ROUNDING)
    assert_allclose(sweep.s, s, rtol=ROUNDING)


@pytest.mark.parametrize("sample", WAVEFORMS)
@given(
    start=st.floats(-1e-6, 1e-6),
    step=st.floats(1e-12, 1e-8),
    volts=arrays(float, st.integers(2, 9), elements=st.floats(-1e3, 1e3)),
)
def test_any_waveform_reads_back_from_every_format(file, sample, start, step, volts):
    time = start + step * np.arange(len(volts))
    waveform = read_waveform(file(saved(sample(time, volts))))
    assert_allclose(waveform.time, time, atol=1e-20)
    assert_allclose(waveform.volts, volts, rtol=ROUNDING, atol=1e-300)


@pytest.mark.parametrize("sample", MATERIALS)
@given(data=st.data(), frequency=grids, form=forms)
def test_any_material_reads_back_from_every_format(file, sample, data, frequency, form):
    parts = data.draw(arrays(float, (4, len(frequency)), elements=st.floats(0, 1e4)))
    eps, mu = parts[:2] - 1j * parts[2:]
    read = read_material_table(file(saved(sample(frequency, eps, mu), **form)))
    assert_allclose(read, [frequency, eps, mu], rtol=ROUNDING)


@given(data=st.data(), frequency=frequencies, ports=st.integers(1, 2), comment=st.text())
def test_our_own_touchstone_reads_back_bit_for_bit(file, data, frequency, ports, comment):
    values = st.complex_numbers(max_magnitude=1e6)
    s = data.draw(arrays(complex, (len(frequency), ports, ports), elements=values))
    assume(ports == 1 or (s[..., 1] != s[0, 0, 1]).any())  # else S12 and S22 look unmeasured
    sweep = read_sweep(file(sweep_text(Sweep(frequency, s), [comment])))
    assert_array_equal(sweep.frequency, frequency)
    assert_array_equal(sweep.s, s)


@given(data=st.data(), time=st.lists(st.floats(-1, 1), min_size=1, unique=True).map(np.sort))
def test_our_own_waveforms_read_back_bit_for_bit(file, data, time):
    volts = data.draw(arrays(float, len(time), elements=st.floats(-1e6, 1e6)))
    waveform = read_waveform(file(waveform_text(Waveform(time, volts))))
    assert_array_equal(waveform.time, time)
    assert_array_equal(waveform.volts, volts)
