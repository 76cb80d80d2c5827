"""What the drivers of the SCPI analysers have in common."""

from collections.abc import Sequence
from typing import ClassVar

from sim_instruments.drivers.analyser import AnalyserDriver, ChannelSettings, Range
from twin.base.arrays import RealArray

FREQUENCY_SWEEPS = ("LIN", "LOG", "SEGM")


class ScpiDriver(AnalyserDriver):
    """A driver of one channel, which is `used`. The user's is `active`."""

    frequency_query: ClassVar[str]  # with {} for the channel
    dtype = "<f8"

    active: int | str = ""
    used: int | str = ""

    def integer(self, query: str) -> int:
        """Return the whole number that answers a query."""
        return round(self.session.number(query))

    def listed(self, query: str) -> list[str]:
        """Return the items of a catalogue."""
        return [item.strip() for item in self.session.query(query).strip("\"'").split(",")]

    def ask_range(self, lowest: str, highest: str) -> Range | None:
        """Return the replies to two queries of a limit, or None if it has no such query."""
        try:
            low = self.optional(lowest)
            return None if low is None else (float(low), self.session.number(highest))
        except ValueError:
            return None

    def ask_limits(self, header: str) -> Range | None:
        """Return the lowest and the highest value of a setting."""
        return self.ask_range(f"{header}? MIN", f"{header}? MAX")

    def read_averaging(self) -> tuple[int, int]:
        """Return the averaging factor that is in force, and the sweeps that it takes."""
        on = self.integer(f"SENS{self.active}:AVER?")
        count = self.integer(f"SENS{self.active}:AVER:COUN?") if on else 1
        return count, count

    def read_channel(self) -> ChannelSettings:
        self.require_frequency_sweep(self.sweep_type(), FREQUENCY_SWEEPS)
        start, stop, points, if_bandwidth = (
            self.session.number(f"SENS{self.active}:{header}?")
            for header in ("FREQ:STAR", "FREQ:STOP", "SWE:POIN", "BWID")
        )
        return ChannelSettings(start, stop, round(points), if_bandwidth, *self.read_averaging())

    def sweep_type(self) -> str:
        """Return the kind of sweep that the user's channel makes."""
        return self.session.query(f"SENS{self.active}:SWE:TYPE?")

    def sweep_state(self, *further: str) -> list[str]:
        """Return the commands that bring back what `set_sweep` changes on the user's channel."""
        headers = ("FREQ:STAR", "FREQ:STOP", "SWE:POIN", "BWID", "AVER:COUN", *further)
        sense = (f"SENS{self.active}:{header}" for header in headers)
        return self.present(*sense, f"SOUR{self.active}:POW")

    def set_sweep(self, frequency: RealArray) -> None:
        receiver, sense = self.setup.instrument, f"SENS{self.used}"
        self.session.write(
            *self.raw_commands(),
            f"{sense}:FREQ:STAR {frequency[0]:.17g};STOP {frequency[-1]:.17g}",
            f"{sense}:SWE:POIN {len(frequency)}",
            f"{sense}:BWID {receiver.if_bandwidth:.17g}",
            f"SOUR{self.used}:POW {receiver.power:.17g}",
            f"{sense}:AVER:COUN {receiver.averages}",
        )

    def raw_commands(self) -> Sequence[str]:
        """Return the commands that switch the correction off, and choose the kind of sweep."""
        sense, averaged = f"SENS{self.used}", int(self.setup.instrument.averages > 1)
        return f"{sense}:CORR OFF", f"{sense}:SWE:TYPE {self.spacing}", f"{sense}:AVER {averaged}"

    def read_frequency(self) -> RealArray:
        return self.session.block(self.frequency_query.format(self.used), self.dtype)


class NamedTraceDriver(ScpiDriver):
    """An analyser that can take further traces and channels, so that the user's stay untouched."""

    own_changes = "Traces are added to the active channel. Its triggering is changed."
    raw_changes = "A channel is added for this, and yours keep their sweeps and calibrations."

    names: list[str]  # of the traces that are added

    def allocate(self, channels: Sequence[str], traces: Sequence[str]) -> None:
        """Choose a channel, and names for the traces, that are not among the user's."""
        numbers = range(1, len(channels) + 2)
        self.used = self.active if self.own else min(n for n in numbers if str(n) not in channels)
        taken = {name.lower() for name in traces}
        free = (f"epsmu{n}" for n in range(1, len(traces) + 5) if f"epsmu{n}" not in taken)
        self.names = list(free)[: self.ports**2]

    def changes(self) -> list[str]:
        return [*super().changes(), "Its source is switched on, and its data format is changed."]

    def selection_state(self) -> list[str]:
        """Return the command that selects the user's trace, if there is one."""
        header = f"CALC{self.active}:PAR:SEL"
        name = self.session.query(f"{header}?")
        return [f"{header} {name}"] if name.strip("\"'") else []
