from contextlib import ExitStack, closing

import pytest

from sim_instruments.laboratory import Laboratory
from sim_instruments.transport.backend import resource_manager
from twin.truth.bench import parse_bench, with_values

AIRLINE = {
    "fixture": {"kind": "airline", "length": "50 mm"},
    "sample": {"length": "8 ± 0.01 mm", "offset": "11 mm", "eps": "4.3-0.1j"},
    "sweep": {"start": "0.3 GHz", "stop": "1.7 GHz", "points": 51},
    "errors": {"analyser": {}, "noise": {}, "connector": {}, "drift": {}},
}


@pytest.fixture(scope="session")
def bench_with():
    """Return a maker of airline benches, in a band that every analyser covers."""

    def bench_with(model="pna", **values):
        changes = {key.replace("__", "."): value for key, value in values.items()}
        return parse_bench(AIRLINE, "airline").with_values({"instrument.model": model, **changes})

    return bench_with


@pytest.fixture(scope="session")
def one_port():
    """Return a maker of shorted lines, which every analyser can measure."""

    def one_port(model):
        values = {"fixture.kind": "shorted-line", "instrument.model": model}
        return parse_bench(with_values(AIRLINE, values), "shorted-line")

    return one_port


@pytest.fixture
def switch_on():
    """Return an opener of a bench's analyser through pyvisa, which gives it with its laboratory."""
    with ExitStack() as stack:

        def switch_on(bench, seed=0):
            lab = Laboratory(bench, seed)
            manager = stack.enter_context(closing(resource_manager(lab)))
            first = manager.list_resources()[0]
            return manager.open_resource(first, read_termination="\n"), lab

        yield switch_on
