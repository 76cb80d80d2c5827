"""Bench files and quantities, as people type them."""

import random
from contextlib import suppress

import pytest
from hypothesis import settings

from epsmu.benches import ready_made
from tests.solvers.files.test_fuzz import damaged
from twin.base import units
from twin.base.exceptions import InputError
from twin.base.io.document import MAX_BENCH_BYTES, read_document
from twin.base.units import FREQUENCY, LENGTH, TEMPERATURE, parse_complex, parse_quantity
from twin.truth.bench import parse_bench

ROUNDS = 15 * settings().max_examples


@pytest.mark.parametrize(
    ("dimension", "value", "spellings"),
    [
        (LENGTH, 2e-3, ["2mm", "2 MM", " 2\xa0mm ", "2 millimetres", "2e-3 m", "0,2 cm", "+2. mm"]),
        (LENGTH, 3.175e-3, ["0.125 in", "0,125 in", '.125"', "1/8 in", "0.125 inches", "125 mil"]),
        (LENGTH, 127e-6, ["5 mil", "5 thou", "127 µm", "127 μm", "127um", "127 microns"]),
        (FREQUENCY, 8.2e9, ["8.2ghz", "8.2 GHZ", "8200 mhz", "8,2 GHz", "8.2 gigahertz"]),
        (
            TEMPERATURE,
            25,
            ["25 °C", "25°c", "25 ºC", "25℃", "25 C", "25 deg C", "77 °F", "298.15K"],
        ),
    ],
)
def test_every_spelling_of_a_quantity_has_one_value(dimension, value, spellings):
    for spelling in spellings:
        assert parse_quantity(spelling, dimension) == pytest.approx(value, rel=1e-14), spelling


@pytest.mark.parametrize(
    "text",
    ["2±0.01mm", "2 +- 0.01 mm", "2 mm +/- 10 µm", "(2 ± 0.01) mm", "2,0 ± 0,01 mm", "2 mm ± 0.5%"],
)
def test_every_spelling_of_an_uncertainty_has_one_value(text):
    length = parse_quantity(text, LENGTH)
    assert (length, length.uncertainty) == pytest.approx((2e-3, 1e-5))


@pytest.mark.parametrize(
    "text", ["4.3-j0.1", "4.3-0.1i", "4.3 - 0.1 J", "(4.3−0.1j)", "4,3-j0,1", "4.3 - i*1e-1"]
)
def test_every_spelling_of_a_permittivity_has_one_value(text):
    assert parse_complex(text) == 4.3 - 0.1j


@pytest.mark.parametrize(
    "text", ["1,250 mm", "10² um", "1½ in", "1 1/8 in", "2", "2 GHz", "1/0 in"]
)
def test_a_length_that_could_be_misread_is_refused(text):
    with pytest.raises(InputError):
        parse_quantity(text, LENGTH)


@pytest.mark.parametrize(
    ("text", "cause"), [("4.3+0.1j", 'gain.*"4.3-0.1j"'), ("4 3", "Cannot"), ("2**2", "Cannot")]
)
def test_a_permittivity_that_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_complex(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[sample]\nlength = 2 mm\n", "line 2: .*need quotes"),
        ("[fixture]\nkind = airline", "line 2: .*need quotes"),
        ("length = \u201c2 mm\u201d\n", "typographic quotes"),
        ("magnetic = False\n", "lower case"),
        ("length: '2 mm'\n", "equals sign"),
        ('sample = "C:\\data\\x.s2p"\n', "backslash"),
        ('sample = "data\\fr4.s2p"\n', "backslash"),
        ("a = 1\na = 2\n", "line 2: .*once"),
        ("a = 1\nA = 2\n", "twice"),
        pytest.param("a = " + "[" * 33 + "]" * 33, "limit of 32", id="nested"),
        pytest.param("a = " + "[" * 100_000, "limit of 32", id="deeply nested"),
        pytest.param("a" + ".a" * 100_000 + " = 1", "limit of 32", id="dotted"),
        pytest.param("a = " + "9" * 5000, "not valid TOML", id="digits"),
        pytest.param("#" * (MAX_BENCH_BYTES + 1), "limit of 20 MB", id="large"),
    ],
)
def test_a_slip_in_a_bench_is_explained(tmp_path, text, cause):
    (tmp_path / "bench").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"bench.*{cause}"):
        read_document(tmp_path / "bench")


def test_a_garbled_quantity_gives_a_finite_value_or_our_own_error():
    dice = random.Random(0)
    dimensions = [x for x in vars(units).values() if isinstance(x, units.Dimension)]
    pieces = [*"0123456789.,+-±e/()%ij* ²", "1e999", "99999", "nan", "dB", "mm", "K", "°F"]
    for _ in range(10 * ROUNDS):
        text = "".join(dice.choices(pieces, k=dice.randint(0, 6)))
        for parse in (parse_complex, lambda text: parse_quantity(text, dice.choice(dimensions))):
            with suppress(InputError):
                value = parse(text)
                assert abs(value) + value.uncertainty < float("inf")


def test_a_damaged_bench_gives_a_bench_or_our_own_error(tmp_path):
    dice, path = random.Random(0), tmp_path / "bench"
    benches = [bench.read_bytes() for _, bench in sorted(ready_made().items())]
    for _ in range(ROUNDS):
        path.write_bytes(damaged(dice.choice(benches), dice))
        with suppress(InputError):
            assert parse_bench(read_document(path), "bench").setup.steps()
