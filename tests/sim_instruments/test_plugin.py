"""A fixture that another package registers goes through the instruments like any other."""

import os
import subprocess
import sys

PLUGIN = """
import numpy as np

from twin.arrays import one_port
from twin.schema import Length
from twin.setup import Sample, Setup, kind
from twin.steps import Step
from twin.world import response


class Slab(Sample):
    length: Length


@kind("mirror")
class Mirror(Setup):
    usual_calibration = "sol"
    sample: Slab
    furnace: str = "a table of its own, and not the probe's"

    def fixture_steps(self):
        return [Step("plate", "Mount the plate.", 1), Step("sample", "Mount the slab.", 1)]


@response("mirror")
def reflection(step, world):
    index = np.sqrt(world.truth[0]) if step.key == "sample" else 1e9 + 0j * world.frequency
    return one_port((1 - index) / (1 + index))
"""

BENCH = """
fixture.kind = "mirror"
sample = { length = "5 mm", eps = "4-0.1j" }
sweep = { start = "0.5 GHz", stop = "1.5 GHz", points = 7 }
errors = { analyser = {}, noise = {} }
instrument.model = "hp4396b"
"""

SCRIPT = """
from contextlib import suppress

import epsmu
from epsmu.api import measurement_of
from epsmu.cli import main

with suppress(SystemExit):
    main(["measure", "b.toml", "--backend=b.toml@epsmu", "--address=GPIB0::18::INSTR", "--yes"])
traces = measurement_of("epsmu-measurement").traces
direct = epsmu.simulate("b.toml").traces
print(*(name for name in direct if (direct[name].s == traces[name].s).all()))
"""


# As the first release's guide has it, with that release's names.
ANALYSER = """
from sim_instruments.core.commands import Commands
from sim_instruments.driver import Driver
from sim_instruments.laboratory import Emulator
from sim_instruments.models import MODELS, Model
from sim_instruments.models.hp4396b import Hp4396
from sim_instruments.vna.client import AnalyserDriver
from twin.analysers import ANALYSERS, Analyser

ANALYSERS["mine"] = Analyser("Mine", (1e6, 2e9), -120, 4e-4, ports=1)


class Mine(Hp4396):
    model, identity, commands = "mine", "Me,Mine,EPSMU,1", Commands(Hp4396.commands)


class MyDriver(AnalyserDriver):
    emulator, recognised, dtype = Mine, ",Mine,", ">f8"

    def preset(self):
        self.complete(f"{'PRES;' if self.calibrates else ''}FORM3;*OPC?")

    def errors(self):
        return self.queued("OUTPERRO?")

    def set_sweep(self, frequency):
        self.session.write(f"STAR {frequency[0]};STOP {frequency[-1]};POIN {len(frequency)}")

    def measure(self, parameters):
        self.complete("SING;*OPC?")
        return [self.read_trace("OUTPDATA?")]

    def read_frequency(self):
        return self.session.block("OUTPSWPRM?", self.dtype)


assert issubclass(Mine, Emulator) and issubclass(MyDriver, Driver)
MODELS.add("mine", Model("Mine", Mine, MyDriver, 9, "Invented."))

import epsmu
from sim_instruments.procedure import acquire_virtual

sweep = {"start": "0.5 GHz", "stop": "1.5 GHz"}
bench = epsmu.load("probe", {"instrument": {"model": "mine"}, "sweep": sweep | {"points": 2}})
traces, direct = acquire_virtual(bench).traces, epsmu.simulate(bench).traces
print(all((direct[name].s == traces[name].s).all() for name in direct))
"""


def test_an_analyser_that_was_added_to_the_first_release_still_measures():
    done = subprocess.run([sys.executable, "-c", ANALYSER], capture_output=True, text=True)
    assert done.stdout == "True\n", done.stderr


def test_a_plugins_fixture_is_measured_with_no_edit_to_the_instruments(tmp_path):
    record = tmp_path / "mirror-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: mirror\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[epsmu.plugins]\nmirror = mirror\n")
    (tmp_path / "mirror.py").write_text(PLUGIN)
    (tmp_path / "b.toml").write_text(BENCH)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout.endswith("short open load plate sample\n"), done.stderr
