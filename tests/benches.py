"""Small benches for the tests."""

from twin.truth.bench import parse_bench, with_values

AIRLINE = {
    "fixture": {
        "kind": "airline",
        "length": "60 mm",
        "inner_diameter": "3.04 mm",
        "outer_diameter": "7 mm",
    },
    "sample": {"length": "3 mm", "offset": "20 mm", "eps": "4.3-0.1j"},
    "sweep": {"start": "1 GHz", "stop": "12 GHz", "points": 51},
}
WAVEGUIDE = {
    "fixture": {"kind": "waveguide", "band": "WR-90", "length": "165 mm"},
    "sample": {"length": "2 mm", "offset": "82 mm", "eps": "4.3-0.1j"},
    "sweep": {"start": "8.2 GHz", "stop": "12.4 GHz", "points": 51},
}


def bench(document, **values):
    """Return a bench with keys changed; sample__length stands for sample.length."""
    changes = {key.replace("__", "."): value for key, value in values.items()}
    return parse_bench(with_values(document, changes), "test.toml")


def endless(shaped):
    """Return a bench without the shapes that need the field solver."""
    return shaped.with_values(dict.fromkeys(shaped.setup.shapes()))


def analytic(shaped):
    """Return a bench on which neither the twin nor the solver solves the fields, if it has one."""
    if shaped.setup.kind == "revolved":
        return shaped
    return endless(shaped).with_values({"twin.model": "fast"})
