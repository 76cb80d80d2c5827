import pytest
import skrf

from twin.lab.sections import BANDS

# The inside of each guide in millimetres, as tables of IEC 60153-2 list it. These are second-hand.
MILLIMETRES = """
    975 247.65 123.83   770 195.58 97.79   650 165.10 82.55   510 129.54 64.77   430 109.22 54.61
    340 86.36 43.18     284 72.14 34.04    229 58.17 29.08    187 47.55 22.15    159 40.39 20.19
    137 34.85 15.80     112 28.50 12.62    90 22.86 10.16     75 19.05 9.53      62 15.80 7.90
    51 12.95 6.48       42 10.67 4.32      34 8.64 4.32       28 7.11 3.56       22 5.69 2.84
    19 4.78 2.39        15 3.76 1.88       12 3.10 1.55       10 2.54 1.27       8 2.03 1.02
    6 1.65 0.83         5 1.30 0.65        4 1.09 0.55        3 0.86 0.43
""".split()  # noqa: SIM905
PUBLISHED = {
    f"WR-{number}": (float(width), float(height))
    for number, width, height in zip(*[iter(MILLIMETRES)] * 3, strict=True)
}


@pytest.mark.parametrize("band", BANDS)
def test_a_standard_guide_has_its_published_size(band):
    assert [25.4 * inches for inches in BANDS[band]] == pytest.approx(PUBLISHED[band], abs=0.0051)


@pytest.mark.parametrize("number", [51, 42, 34, 28, 10, 8])
def test_scikit_rf_has_the_same_guide(number):
    guide = getattr(skrf.instances, f"wr{number}")
    assert [0.0254 * inches for inches in BANDS[f"WR-{number}"]] == pytest.approx(
        [guide.a, guide.b]
    )
