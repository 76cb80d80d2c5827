"""`epsmu verify` on a user's own geometry, against the finite elements."""

from pathlib import Path

from twin.physics.gap import matching

RING = """
[fixture]
kind = "airline"
length = "20 mm"
inner_diameter = "6.2 mm"
outer_diameter = "14.29 mm"
[sample]
length = "3 mm"
gap = "70 um"
eps = "25-1j"
[sweep]
start = "1 GHz"
stop = "8 GHz"
"""


def test_a_users_ring_passes_and_a_fault_in_the_analytic_model_fails(cli, monkeypatch):
    Path("ring.toml").write_text(RING)
    done = cli("verify", "ring.toml", "waveguide", "--only", "fields")
    assert done.status == 0
    assert "1 pass, 0 fail, 1 open" in done.out

    sound = matching._solved
    monkeypatch.setattr(matching, "_solved", lambda *system: 0.99 * sound(*system))
    assert cli("verify", "ring.toml", "--only", "fields").status == 1
