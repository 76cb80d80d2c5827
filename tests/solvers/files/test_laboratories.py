"""Other laboratories' files, against their notes and against scikit-rf where it is right."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers.files import read_sweep, to_network
from twin.base.exceptions import InputError
from twin.materials.tables import material_table, read_material_table

REFUSED = {
    "truncated.s2p": "line 4: .* cut short",
    "fieldfox.csv": "without phase",
    "test_2p_citi_3_ri.cti": "more than one sweep",
    "22-2.prn": "holds permittivity",
    "*_permittivity.csv": "holds permittivity",
    "*_eps.txt": "holds permittivity",
    "Reference data/*": "holds permittivity|passive in no usual form",
    "*.npz": "zip archive",
}
# A resonator's sweeps are not whole matrices, and are read only for a fixture that takes such.
RESONANCES = ("q-factor/*", "split-cylinder/*")
CSV = {"pna_db.csv": 0.1, "pna_ma.csv": 0.1j, "pna_ri.csv": 0.1, "znb.csv": 0.1}
GIGAHERTZ = {"overlap_segments.s2p": [1, 2, 2.5, 3, 4], "duplicate.s2p": [1, 2, 2, 3]}


def data_files(shared, pattern="*"):
    paths = [path for top in ("formats", "measured") for path in (shared / top).rglob(pattern)]
    found = [p for p in paths if p.is_file() and not p.name.startswith(("LICENSE", "README"))]
    assert found
    return sorted(found)


def test_every_file_is_read_or_refused_for_its_own_reason(shared):
    for path in data_files(shared):
        if causes := [cause for pattern, cause in REFUSED.items() if path.match(pattern)]:
            with pytest.raises(InputError, match=causes[0]):
                read_sweep(path)
        elif not any(map(path.match, RESONANCES)):
            assert np.isfinite(to_network(read_sweep(path)).s).all()


def test_other_laboratories_tables_of_eps_are_read(shared):
    for path in data_files(shared, "s?_permittivity.csv"):
        table, columns = material_table(path), np.loadtxt(path, delimiter=",", skiprows=1).T
        assert_array_equal([table.eps.real, *table.u[:2]], columns[[1, 3, 4]])
    path = shared / "measured/w-band-slabs/PTFE_eps.txt"
    ptfe, (ghz, real, tangent) = material_table(path, "GHz"), np.loadtxt(path, comments="!").T
    assert_allclose([ptfe.frequency, ptfe.eps], [ghz * 1e9, real * (1 - 1j * tangent)])


def test_the_imitations_mean_what_their_notes_say(shared):
    for path in data_files(shared, "imitations/*"):
        if path.name in CSV:
            assert_allclose(read_sweep(path).s, CSV[path.name], err_msg=path.name)
        elif path.name not in REFUSED:
            sweep = read_sweep(path)
            s = np.array([[0.1, 0.3], [0.2, 0.4]])
            assert (sweep.s == (s.T if path.name == "v2_12_21.ts" else s)).all(), path.name
            assert list(sweep.frequency / 1e9) == GIGAHERTZ.get(path.name, [1, 2, 3])


def test_standard_touchstone_agrees_with_scikit_rf(shared):
    from skrf.io.touchstone import Touchstone

    for path in data_files(shared, "*.[sS][1-4][pP]") + data_files(shared, "*.ts"):
        if path.parent.name != "imitations":
            ours, theirs = to_network(read_sweep(path)), Touchstone(path)
            assert_allclose(ours.f, theirs.f, err_msg=path.name)
            assert_allclose(ours.s, theirs.s, atol=1e-14, err_msg=path.name)
            assert_allclose(ours.z0, theirs.z0, err_msg=path.name)


@pytest.mark.parametrize("name", ["test_2p_citi_2.cti", "test_2p_only_freq_VAR.cti"])
def test_citi_agrees_with_scikit_rf(shared, name):
    from skrf.io.citi import Citi

    path = shared / "formats/scikit-rf" / name
    ours, (theirs,) = read_sweep(path), Citi(path).networks
    assert_allclose(ours.frequency, theirs.f)
    assert_allclose(ours.s, theirs.s, atol=1e-14)


def test_a_citi_segment_spans_its_ends(shared):
    sweep = read_sweep(shared / "formats/hftools/dd_test_seg.citi")
    assert_allclose(sweep.frequency, 50e6 + 200e6 * np.arange(201))
    assert (sweep.s[0, 0, 0], sweep.s[-1, 1, 1]) == (3.4573e-3 + 2.98619e-3j, 0.415466 - 0.364135j)


def test_the_probe_tables_are_real_and_imaginary_parts(shared):
    for path in data_files(shared, "S11*.csv"):
        lines = [x for x in path.read_text().splitlines() if x[:1] and x[0] in "+0123456789"]
        frequency, real, imaginary = np.loadtxt(lines, delimiter=",").T
        sweep = read_sweep(path)
        assert_array_equal([sweep.frequency, sweep.s.ravel()], [frequency, real + 1j * imaginary])


def test_the_bare_ptfe_table_is_in_db_and_degrees(shared):
    path = shared / "measured/wr90-ptfe/X_band_teflon_notape.txt"
    columns = np.loadtxt(path).T
    assert_allclose(20 * np.log10(abs(read_sweep(path).s[:, 1, 0])), columns[3])
    assert_allclose(np.angle(read_sweep(path).s[:, 1, 1], deg=True), columns[8])


def test_the_metas_table_keeps_its_uncertainties(shared):
    path = shared / "measured/airline-rexolite/rexolite_PAL.txt"
    columns, sweep = np.loadtxt(path, skiprows=1, encoding="utf-8").T, read_sweep(path)
    s21 = [abs(sweep.s), sweep.u_magnitude, np.angle(sweep.s, deg=True), np.degrees(sweep.u_phase)]
    assert_allclose([part[:, 1, 0] for part in s21], columns[5:9])


def test_the_85071_files_give_geometry_and_material(shared):
    sweep = read_sweep(shared / "measured/coax-absorber/22-2.txt")
    frequency, eps, mu = read_material_table(shared / "measured/coax-absorber/22-2.prn")
    assert_array_equal(frequency, sweep.frequency)
    assert (sweep.header["fixture.length"], sweep.header["sample.length"]) == (
        "0.00695 m",
        "0.002 m",
    )
    assert (sweep.s[0, 0, 1], eps[0], mu[0]) == (
        0.7794 - 0.5047j,
        16.611 - 0.0601j,
        1.9163 - 0.4099j,
    )
