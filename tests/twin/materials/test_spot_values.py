"""Each table of the library, against published values or a second source."""

import numpy as np
import pytest
from skrf.data import materials as peer

import epsmu
from twin.materials.library import LIBRARY, named
from twin.materials.metals import METALS

# The CRC Handbook's static permittivity as a polynomial in kelvin, lowest power first, as the
# package `chemicals` transcribes it. The allowance is its distance from the careful sources.
CRC = {
    "water": ((249.21, -0.79069, 0.72997e-3), 0.004),
    "methanol": ((193.41, -0.92211, 0.12839e-2), 0.025),
    "ethanol": ((151.45, -0.8702, 0.1957e-2, -0.15512e-5), 0.03),
    "2-propanol": ((104.16, -0.41011, 0.42049e-3), 0.01),
    "acetone": ((88.157, -0.343, 0.38925e-3), 0.01),
}
# eps at one frequency, as its source prints it.
SOLIDS = {
    "vacuum": (1e9, 1),
    "air": (1e9, 1.00054),  # Grady 2010
    "foam": (10e9, 1.028 - 0.0006j),  # Rothwell and Karuppuswami 2019, section 4
    "FGM-125": (10e9, 7.32 - 0.0464j),  # the same, figure 2
    "PTFE": (1e9, 2.1 - 0.0003j),  # Grady 2010, with figure 3.2
    "polyethylene": (1e9, 2.25 - 0.0007j),
    "polycarbonate": (1e9, 2.85 - 0.003j),
    "polypropylene": (1e9, 2.2 - 0.002j),  # Courtney et al. 1996, section VII
    "Noryl": (4e9, 2.6 - 0.03j),  # section V.1
    "PVC": (4e9, 2.75 - 0.1j),  # section V.3
    "nylon": (0.5e9, 3.065 - 0.197j),  # table 6.1
    "Rexolite": (10e9, 2.53 * (1 - 0.00066j)),  # the data sheet of Rexolite 1422
    # ITU-R P.2040-1 gives 5.31, and a conductivity of 0.0326 (f / GHz)^0.8095 S/m.
    "concrete": (9e9, 5.31 - 17.98j * 0.0326 * 9**0.8095 / 9),
    "FR-4": (10e9, 4.29 - 0.14j),  # NanshuWu's sample in WR-90
}


def test_no_material_is_left_unchecked():
    names = {material.name.partition(" ")[0].removesuffix("-barthel") for material in LIBRARY}
    assert names <= {*CRC, *SOLIDS, "saline"}


@pytest.mark.parametrize("name", [*CRC, "methanol-barthel", "ethanol-barthel"])
def test_a_liquids_static_permittivity_is_the_handbooks(name):
    coefficients, allowed = CRC[name.removesuffix("-barthel")]
    liquid = named(name)
    low, high = liquid.temperatures
    # The handbook's fit for methanol ends at 20 °C, and that for ethanol is 6 % above NPL by 45 °C,
    # so their warmer rows are held by their trend.
    rows = np.arange(5 * np.ceil(low / 5), 26 if "ethanol" in name else high, 5)
    expected = np.polynomial.polynomial.polyval(rows + 273.15, coefficients)
    assert liquid.eps(1e3 + 0 * rows, rows).real == pytest.approx(expected, rel=allowed)


@pytest.mark.parametrize("name", ["methanol", "ethanol"])
def test_each_row_of_the_npl_tables_lies_on_the_trend_of_the_others(name):
    celsius = np.arange(10, 51, 5)
    eps = np.log(named(name).eps(np.array([1e6, 1e9, 5e9]), celsius[:, None]))
    trend = np.vander(celsius, 3) @ np.linalg.lstsq(np.vander(celsius, 3), eps)[0]
    assert np.abs(eps - trend).max() < 0.008  # NPL's own uncertainty at 5 GHz is about 1 %


@pytest.mark.parametrize("name", ["methanol", "ethanol"])
def test_two_sources_for_an_alcohol_agree_where_they_overlap(name):
    frequency = np.linspace(0.1e9, 5e9, 20)
    npl, barthel = named(name).eps(frequency), named(f"{name}-barthel").eps(frequency)
    assert npl == pytest.approx(barthel, rel=0.03)


@pytest.mark.parametrize(("name", "picoseconds"), [("2-propanol", 359), ("acetone", 3.3)])
def test_a_liquids_loss_peaks_at_its_published_relaxation_time(name, picoseconds):
    frequency = np.geomspace(1e8, 1e11, 2000)
    peak = frequency[np.argmin(named(name).eps(frequency).imag)]
    assert 1e12 / (2 * np.pi * peak) == pytest.approx(picoseconds, rel=0.01)


def test_acetone_is_as_a_real_probe_reads_it(shared):
    file = str(shared / "measured/probe-methanol/high/S11{}.csv").format
    standards = [{"material": name, "file": file(name)} for name in ("Short", "Open", "Water")]
    probe = {
        "kind": "probe",
        "inner_diameter": "0.6 mm",
        "outer_diameter": "1.6 mm",
        "fill_eps": 2.1,
    }
    data = {"standards": standards, "sample": file("Acetone")}
    result = epsmu.invert(epsmu.load({"fixture": probe, "sample": {}, "data": data}))
    ratio = (result.eps / named("acetone").eps(result.frequency))[result.frequency < 1e9]
    assert np.median(ratio.real) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", SOLIDS)
def test_a_solid_has_its_published_value(name):
    frequency, expected = SOLIDS[name]
    found = named(name).eps(frequency)
    assert found.real == pytest.approx(np.real(expected), rel=1e-5)
    assert found.imag == pytest.approx(np.imag(expected), rel=0.01)


def test_the_absorber_has_its_published_permeability():
    assert named("FGM-125").mu(10e9) == pytest.approx(0.576 - 0.484j)


@pytest.mark.parametrize(
    ("name", "theirs", "allowed"),
    # Purity and alloy move a conductivity by this much from one handbook to the next.
    [("copper", "copper", 0.03), ("gold", "gold", 0.1), ("steel", "steel(stainless)", 0.25)],
)
def test_a_metal_conducts_as_scikit_rf_has_it(name, theirs, allowed):
    expected = 1 / peer[theirs]["resistivity(ohm*m)"]
    assert METALS[name].conductivity == pytest.approx(expected, rel=allowed)


@pytest.mark.parametrize("name", METALS)
def test_a_metals_two_conductivities_obey_wiedemann_and_franz(name):
    metal = METALS[name]
    lorenz = metal.heat_conductivity / (metal.conductivity * 293)
    # In an alloy that conducts poorly, the lattice carries up to about 7 W/(m K) as well.
    assert 2.2e-8 < lorenz < 2.6e-8 + 7 / (metal.conductivity * 293)
