import pytest

from twin.base.exceptions import InputError
from twin.materials.tables import read_material_table


def read(tmp_path, text):
    (tmp_path / "table").write_text(text, encoding="utf-8")
    return [column[0] for column in read_material_table(tmp_path / "table")]


@pytest.mark.parametrize(
    "text",
    [
        "2e9 4 0.08\n",
        "frequency\te'\te''\n2000000000.0000\t4\t0.08\n",
        "f/GHz,ε′,ε″\n2,4,0.08\n",
        "Freq (MHz);e';e\"\n2000;4;0,08\n",
        "Frequency (GHz),Dk,Df\n2,4,0.02\n",
        "Frequency (GHz),Dielectric constant,Loss tangent\n2,4,0.02\n",
        "Frequency (GHz),Re(eps),Im(eps)\n2,4,-0.08\n",
        "Frequency (GHz),Re(eps),Im(eps)\n2,4,0.08\n",
        "Frequency (GHz),Real,Imag\n2,4,0.08\n",
        "frequency_hz,eps_loss,eps_real,temperature\n2e9,0.08,4,25\n",
    ],
)
def test_the_usual_headers_give_the_same_lossy_material(tmp_path, text):
    assert read(tmp_path, text) == [2e9, 4 - 0.08j, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frequency_hz,eps_real,eps_loss\n2e9,4,-0.08\n", "gain"),
        ("f/GHz,eps,tan d (%)\n2,4,2\n", "a scale or a unit"),
        ("f/GHz,eps,tan d x 1e-4\n2,4,2\n", "a scale or a unit"),
        ("f/GHz,e',e'' (x10^-3)\n2,4,2\n", "a scale or a unit"),
        ("f/GHz,eps,loss (dB/cm)\n2,4,2\n", "a scale or a unit"),
        ("2e9 0.4 0.08\n", "no header says"),
        ("2 4 0.08\n", "unit that is not stated"),
        ("2e9 4 0.08 1\n", "no header says what its 4 columns"),
        ("frequency_hz,eps_real,sigma\n2e9,4,0.01\n", "Label them"),
        ("frequency_hz,e',e'',?',?''\n2e9,4,0.08,2,1\n", "Label them"),
        ("frequency_hz,e',Dk,e''\n2e9,4,4,0.08\n", "same quantity"),
        ("Freq(Hz),S11(REAL),S11(IMAG)\n2e9,0.4,0.08\n", "Label them"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_conductivity_stands_for_the_loss(tmp_path):
    _, eps, _ = read(tmp_path, "Frequency (Hz),Permittivity,Elec. Cond. (S/m)\n1e9,55,0.978\n")
    assert eps == pytest.approx(55 - 0.978j / (2e9 * 3.14159265 * 8.8541878e-12))
