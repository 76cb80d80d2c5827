import pytest

from twin.base.exceptions import InputError
from twin.base.io.text import read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850", "mac_roman"]
)
@pytest.mark.parametrize("line", ['"2 ± 0.1 mm"', '"50 µm"', '"25 °C"'])
def test_unit_symbols_survive_every_encoding(tmp_path, encoding, line):
    (tmp_path / "bench").write_bytes(f"a = {line}\r\n".encode(encoding))
    assert read_text(tmp_path / "bench") == f"a = {line}\n"


@pytest.mark.parametrize("encoding", ["cp932", "gbk", "cp949"])
@pytest.mark.parametrize("line", ['"2 ± 0.1 mm"', '"50 μm"', '"25 ℃"'])
def test_unit_symbols_survive_east_asian_code_pages(tmp_path, encoding, line):
    (tmp_path / "bench").write_bytes(line.encode(encoding))
    assert read_text(tmp_path / "bench") == line


def test_a_missing_file_gets_its_nearest_neighbour(tmp_path):
    (tmp_path / "FR4.S2P").touch()
    with pytest.raises(InputError, match=r"fr4.s2p: there is no such file. Did you mean 'FR4.S2P'"):
        read_text(tmp_path / "fr4.s2p")


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_a_file_beyond_the_limit_is_refused(tmp_path):
    (tmp_path / "large").write_text("12345")
    assert read_text(tmp_path / "large", limit=5) == "12345"
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(tmp_path / "large", limit=4)


def test_a_stray_byte_does_not_garble_the_rest_of_utf_8(tmp_path):
    (tmp_path / "bench").write_bytes("2 ± 0.01 mm # caf".encode() + b"\xe9")
    assert read_text(tmp_path / "bench").startswith("2 ± 0.01 mm")
