"""The driver of the NanoVNA V2, and of others with its binary protocol, such as the LiteVNA."""

from collections.abc import Iterator, Sequence

import numpy as np

from sim_instruments.core.device import MARK
from sim_instruments.core.registers import (
    EMULATED_HARDWARE,
    FIFO_ENTRY,
    LEAVE_USB_MODE,
    MOST_POINTS,
    READS,
    WRITES,
    Address,
    Opcode,
)
from sim_instruments.drivers.analyser import AnalyserDriver, ChannelSettings, Limits
from sim_instruments.drivers.session import Session
from sim_instruments.vna.traces import Parameter
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.lab.analysers import Correction

SWEEP = {Address.START: 8, Address.STEP: 8, Address.POINTS: 2, Address.VALUES_PER_FREQUENCY: 2}
RESYNCHRONISE = bytes([Opcode.NOP] * 10)  # as long as the longest command
MOST_ENTRIES = 255  # in one read of the FIFO
ENTRY_SECONDS = 0.05


def _write(address: int, size: int, value: int) -> bytes:
    return bytes([WRITES[size], address]) + value.to_bytes(size, "little")


def _read(session: Session, address: int, size: int) -> int:
    part = min(size, 4)
    session.write(b"".join(bytes([READS[part], address + at]) for at in range(0, size, part)))
    return int.from_bytes(session.read(size, silence="did not answer"), "little")


class NanoVnaDriver(AnalyserDriver):
    """Its data over USB are always raw, and it has neither an IF bandwidth nor a power to set."""

    recognised = r"^NanoVNA"
    identity_query = "INDICATE"
    sweeps_log = False
    one_path = True
    raw_changes = "Its screen is locked meanwhile. Each two-port is measured both ways round."

    _frequency: RealArray = np.zeros(0)
    _registers: dict[Address, int]

    @classmethod
    def ask_identity(cls, session: Session) -> str:
        session.write(RESYNCHRONISE + bytes([Opcode.INDICATE]))
        if (reply := session.read(1, silence="did not answer")) != b"2":
            raise session.failure(f"answered the NanoVNA's INDICATE with {reply!r}")
        hardware, major, minor = (_read(session, Address.HARDWARE + at, 1) for at in range(3))
        revision = MARK if hardware == EMULATED_HARDWARE else f"hardware {hardware}"
        return f"NanoVNA V2,{revision},firmware {major}.{minor}"

    def errors(self) -> Iterator[str]:
        return iter(())

    def locate(self) -> None:
        setup = self.setup
        if setup.needs_correction and not self.accepts_uncorrected:
            raise InputError(
                "The NanoVNA's own correction is off over USB, where it sends only raw data. "
                f'Have epsmu calibrate it, with calibration.method = "{"solt"[: 2 + self.ports]}".'
            )

    def read_limits(self) -> Limits:
        # It has no query of its band, which differs between the makes, and refuses nothing.
        if self.setup.frequency[-1] > 3e9:
            self.notes.append("Check that your NanoVNA covers this sweep: the V2 ends at 3 GHz.")
        return Limits((1, MOST_POINTS), (50e3, 6.3e9), switch_terms=False)

    def read_correction(self) -> Correction:
        return "off"

    def read_channel(self) -> ChannelSettings:
        raise InputError("The NanoVNA does not tell its own sweep. Add [sweep].")

    def read_state(self) -> list[str]:
        state = {address: _read(self.session, address, size) for address, size in SWEEP.items()}
        if self.saved is None:
            self._registers = state
        # Until a program has set a sweep, the registers hold none that could be put back.
        known = state.items() if self._registers[Address.POINTS] else ()
        return [f"{address.name} {value}" for address, value in known]

    def undo(self) -> Sequence[str | bytes]:
        known = self._registers.items() if self.saved else ()
        sweep = [_write(address, SWEEP[address], value) for address, value in known]
        return [RESYNCHRONISE, *sweep, _write(Address.DATA_MODE, 1, LEAVE_USB_MODE)]

    def configure(self) -> None:
        self.session.write(RESYNCHRONISE)

    def grid(self, wanted: RealArray) -> RealArray:
        """Return a sweep whose start and step are whole hertz, and which ends no higher."""
        step = np.floor(np.ptp(wanted) / max(len(wanted) - 1, 1))
        return np.asarray(np.round(wanted[0]) + step * np.arange(len(wanted)))

    def set_sweep(self, frequency: RealArray) -> None:
        self._frequency, step = frequency, frequency[:2][-1] - frequency[0]
        values = zip(SWEEP.items(), (frequency[0], step, len(frequency), 1), strict=True)
        self.session.write(*(_write(*register, round(value)) for register, value in values))

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        self.session.write(_write(Address.FIFO, 1, 0))  # which empties it
        mean = np.mean([self._next_sweep() for _ in range(self.channel.sweeps)], axis=0)
        return [mean[:, parameter.receiver - 1] for parameter in parameters]

    def read_frequency(self) -> RealArray:
        return self._frequency

    def _next_sweep(self) -> ComplexArray:
        """Return S11 and S21. It sweeps without end, so the entries may begin at any frequency."""
        points, data = len(self._frequency), b""
        for done in range(0, points, MOST_ENTRIES):
            count = min(points - done, MOST_ENTRIES)
            self.session.write(bytes([Opcode.READFIFO, Address.FIFO, count]))
            data += self.session.read(count * FIFO_ENTRY.itemsize, count * ENTRY_SECONDS)
        entries = np.sort(np.frombuffer(data, FIFO_ENTRY), order="index")
        waves = entries["waves"].astype(float).view(complex)[..., 0]
        if self.session.muted:
            return np.asarray(waves[:, 1:])
        if not np.array_equal(entries["index"], np.arange(points)) or not waves[:, 0].all():
            raise self.session.failure(f"did not send each of the {points} points once")
        return np.asarray(waves[:, 1:] / waves[:, :1])
