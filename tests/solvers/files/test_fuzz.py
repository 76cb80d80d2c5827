"""Damaged files end in data or in our own error, and a cut never changes a value."""

import random
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import settings
from numpy.testing import assert_allclose

from solvers.files import read_sweep, read_waveform
from tests.solvers.files import samples
from tests.solvers.files.samples import FORMS, MATERIALS, SWEEPS, WAVEFORMS, saved
from twin.base.exceptions import InputError
from twin.materials.tables import read_material_table

ROUNDS = 15 * settings().max_examples
FREQUENCY = samples.FREQUENCY[:7]
PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;.|"!#%[]()-+e09\x00\xff'),
    *b"nan inf -inf 1e999 1e308 -1e308 1e-320 99999999999999999999 END BEGIN S21 S99 dB".split(),
    *b"rad GHz Z H R RI MA u( mem time Increment \xc2\xb2 \xe2\x88\x92 \xd9\xa3 \xc4\xb1nf".split(),
    *b"phase mag [Real-Imag] #N/A cond(S/m) \xc2\xa0".split(b" "),
    *(b"\n,S21,\n", b"\nFrequency in kHz\n", b"\nFreq,S11 [dB-Angle]\n"),
    *(b"\n[Number of Ports] 0\n", b"\n[Matrix Format] Lower\n", b"\n[Reference]\n", b"\n#\n"),
    *(b"\nSEG_LIST_BEGIN\nSEG 1 2 7\nSEG_LIST_END\n", b"\n1 2 3 4 5\n", b"\n[Noise Data]\n"),
]


def damaged(content, dice):
    for _ in range(dice.choice([1, 1, 2, 3, 8])):
        at = dice.randrange(1 + dice.choice([len(content), min(len(content), 150)]))
        lines = content.split(b"\n")
        line = dice.randrange(len(lines))
        word = dice.choice(content.replace(b",", b" ").replace(b";", b" ").split() or [b""])
        content = dice.choice(
            [
                content[:at] + dice.choice(PIECES) + content[at:],
                content[:at] + content[at + dice.choice([1, 3, 40]) :],
                content[:at],
                content.replace(word, dice.choice(PIECES)),
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join([*lines[:line], dice.choice(lines), *lines[line:]]),
            ]
        )
    return content


def fuzz(sample, name):
    dice = random.Random(name)
    narrow = [form for form in FORMS.values() if "encoding" not in form]
    for _ in range(ROUNDS):
        yield damaged(
            saved(sample, **dice.choice(dice.choice([narrow, [{}], [*FORMS.values()]]))), dice
        )


def check(axis, *values):
    assert len(axis)
    assert (np.diff(axis) >= 0).all()
    assert all(len(x) == len(axis) and np.isfinite(x).all() for x in (axis, *values))


@pytest.mark.parametrize("sample", SWEEPS)
def test_a_damaged_sweep_gives_data_or_our_own_error(file, sample):
    for content in fuzz(sample(FREQUENCY, samples.slab(FREQUENCY)), sample.__name__):
        with suppress(InputError):
            sweep = read_sweep(file(content))
            check(sweep.frequency, sweep.s)


@pytest.mark.parametrize("sample", WAVEFORMS)
def test_a_damaged_waveform_gives_data_or_our_own_error(file, sample):
    for content in fuzz(sample(FREQUENCY * 1e-18, np.sin(FREQUENCY)), sample.__name__):
        with suppress(InputError):
            waveform = read_waveform(file(content))
            check(waveform.time, waveform.volts)


@pytest.mark.parametrize("sample", MATERIALS)
def test_a_damaged_material_gives_data_or_our_own_error(file, sample):
    eps = 3 + 70 / (1 + 1j * FREQUENCY / 9e9)
    for content in fuzz(sample(FREQUENCY, eps, eps / 9), sample.__name__):
        with suppress(InputError):
            check(*read_material_table(file(content)))


@pytest.mark.parametrize("sample", SWEEPS)
def test_a_file_cut_anywhere_in_its_last_rows_is_refused_or_still_right(file, sample):
    s = samples.slab(FREQUENCY)
    content = saved(sample(FREQUENCY, s))
    refused = 0
    for end in range(len(content) - 200, len(content)):
        try:
            sweep = read_sweep(file(content[:end]))
        except InputError:
            refused += 1
        else:
            # A last number that keeps five decimals is let through.
            assert_allclose(sweep.s, s[: len(sweep.s)], atol=1e-5)
    assert refused > 150
