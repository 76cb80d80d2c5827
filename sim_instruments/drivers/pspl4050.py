"""The driver of the pulse line's generator."""

from collections.abc import Iterator

from sim_instruments.drivers.driver import Driver
from twin.fixtures.pulse_line.setup import PulseLine
from twin.lab.steps import Step


class Pspl4050Driver(Driver):
    """With ``pulse.remote = false`` it sends nothing, and only reminds the user."""

    recognised = r",\s*4050B"
    hazard = "Its output may still be on."
    setup: PulseLine

    def errors(self) -> Iterator[str]:
        return super().errors() if self.setup.pulse.remote else iter(())

    def changes(self) -> list[str]:
        pulse = self.setup.pulse
        wanted = f"{pulse.amplitude:g} V and {pulse.width * 1e9:g} ns"
        if pulse.remote:
            return [f"It is set to {wanted}, and its output is switched on."]
        return [f"Set it to {wanted} by hand, and switch its output on."]

    def read_state(self) -> list[str]:
        return self.present("OUTP", "VOLT", "PULS:WIDT") if self.setup.pulse.remote else []

    def configure(self) -> None:
        if (pulse := self.setup.pulse).remote:
            self.session.write(f"VOLT {pulse.amplitude:.17G};:PULS:WIDT {pulse.width:.17G}")

    def prepare(self, step: Step) -> None:
        session = self.session
        if self.setup.pulse.remote and not session.number("OUTP ON;OUTP?") and not session.muted:
            raise session.failure("did not switch its output on")

    def left_running(self) -> list[str]:
        if not self.setup.pulse.remote:
            return ["The pulse generator is worked by hand, so switch it off yourself."]
        on = self.session.number("OUTP?")
        return ["The pulse generator's output is still on, as it was found."] if on else []
