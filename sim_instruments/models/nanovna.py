"""The NanoVNA V2 (S-A-A-2): one path, raw data, and registers in place of commands."""

import numpy as np

from sim_instruments.core.blocks import Block
from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK, MESSAGE_BYTES
from sim_instruments.core.emulator import Emulator
from sim_instruments.core.link import Link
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
from sim_instruments.drivers.nanovna import NanoVnaDriver
from sim_instruments.models import MODELS, Model
from twin.base.exceptions import InputError
from twin.lab.analysers import ANALYSERS

OUTGOING = 2**28  # the counts of the outgoing wave
MOST_VALUES = 64  # at one frequency, which bounds the work of one sweep
_WRITTEN = {opcode: size for size, opcode in WRITES.items()}
_READ = {opcode: size for size, opcode in READS.items()}
_LENGTHS: dict[int, int] = {
    **{opcode: 2 + size for opcode, size in _WRITTEN.items()},
    **dict.fromkeys(_READ, 2),
    Opcode.READFIFO: 3,
}
_OPERATOR = b"BENCH:"


class RegisterLink(Link):
    """A serial line, on which a command's opcode gives its length and replies queue up.

    A line of text that begins with ``BENCH:`` goes to the operator.
    """

    def write(self, data: bytes, end: bool = True) -> None:
        self._check()
        pending, at = self._input + data, 0
        while at < len(pending):
            if _OPERATOR.startswith(pending[at : at + len(_OPERATOR)]) and self._operator:
                if (stop := pending.find(b"\n", at) + 1) == 0:
                    break
                reply = self._operator.execute(pending[at:stop].strip())
            else:
                if (stop := at + _LENGTHS.get(pending[at], 1)) > len(pending):
                    break
                reply = self.device.execute(pending[at:stop])
                reply = reply and self._with_faults(reply)
            if reply:
                self._offer(self._output[self._sent :][-MESSAGE_BYTES:] + reply)
            at = stop
        self._input = pending[at:][:MESSAGE_BYTES]


class NanoVna(Emulator):
    """It reports no errors. A sweep that it or the twin cannot make gives no data."""

    commands = Commands()
    identity = f"NanoVNA V2,{MARK}"
    link = RegisterLink

    def reset(self) -> None:
        super().reset()
        self.registers = bytearray(256 + 8)
        self.registers[Address.VARIANT : Address.VARIANT + 5] = [2, 1, EMULATED_HARDWARE, 1, 2]
        self.usb_mode = False  # in which its screen and keys are dead
        self._fifo = b""
        frequency = self.lab.setup.frequency[:MOST_POINTS]
        step = np.ptp(frequency) / max(len(frequency) - 1, 1)
        self._store(Address.START, round(frequency[0]).to_bytes(8, "little"))
        self._store(Address.STEP, int(step).to_bytes(8, "little"))
        self._store(Address.POINTS, len(frequency).to_bytes(2, "little"))
        self._store(Address.VALUES_PER_FREQUENCY, b"\1\0")

    def execute(self, message: bytes) -> bytes:
        opcode = message[0]
        if opcode == Opcode.INDICATE:
            return b"2"
        if opcode in _READ:
            return bytes(self.registers[message[1] : message[1] + _READ[Opcode(opcode)]])
        if opcode in _WRITTEN:
            address, data = message[1], message[2:]
            self.usb_mode = (address, data[0]) != (Address.DATA_MODE, LEAVE_USB_MODE)
            self._fifo = b""
            if address < Address.DATA_MODE:
                self._store(address, data)
        if opcode == Opcode.READFIFO and message[1] == Address.FIFO:
            self.usb_mode = True
            return self._read_fifo(message[2] * FIFO_ENTRY.itemsize)
        return b""

    def _store(self, address: int, data: bytes) -> None:
        self.registers[address : address + len(data)] = data

    def _value(self, address: int, size: int) -> int:
        return int.from_bytes(self.registers[address : address + size], "little")

    def _read_fifo(self, count: int) -> bytes:
        try:
            while len(self._fifo) < count:
                self._fifo += self._sweep()
        except InputError as problem:
            self.refusal = problem
            return b""
        data, self._fifo = self._fifo[:count], self._fifo[count:]
        return Block(data)

    def _sweep(self) -> bytes:
        points = int(np.clip(self._value(Address.POINTS, 2), 1, MOST_POINTS))
        values = int(np.clip(self._value(Address.VALUES_PER_FREQUENCY, 2), 1, MOST_VALUES))
        start, step = (float(self._value(each, 8)) for each in (Address.START, Address.STEP))
        frequency, setup = np.asarray(start + step * np.arange(points), float), self.lab.setup
        ANALYSERS["nanovna"].check(frequency, ())
        setup.check_band(frequency)
        receiver = setup.instrument.model_copy(update={"averages": 1})
        waves = np.zeros((points, values, 3), complex)
        waves[..., 0] = 1
        for value in range(values):
            forward = self.lab.rig.sweep(frequency, receiver)[:, :, 0]
            waves[:, value, 1 : 1 + forward.shape[1]] = forward
        if not np.isfinite(waves).all():
            raise InputError("The twin has no answer at this sweep.")
        entries = np.zeros((points, values), FIFO_ENTRY)
        counts = np.round(OUTGOING * waves.view(float)).clip(-(2**31), 2**31 - 1)
        entries["waves"] = counts.reshape(points, values, 3, 2)
        entries["index"] = np.arange(points)[:, None]
        return entries.tobytes()


MODELS.add(
    "nanovna",
    Model(
        "NanoVNA V2",
        NanoVna,
        NanoVnaDriver,
        gpib=23,
        serial=True,
        source="It takes binary opcodes and no text: `NOP`, `INDICATE`, `READ`, `READ2`, `READ4`, "
        "`READFIFO`, `WRITE`, `WRITE2`, `WRITE4` and `WRITE8`. Its registers are the sweep's "
        "start, step and points, the values for each frequency, the data mode, the FIFO and the "
        "versions. The opcodes are confirmed by scikit-rf's driver, and the registers by the "
        "map in the source of a firmware for this protocol.",
    ),
)
