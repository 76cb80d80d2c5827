"""The NanoVNA V2's binary protocol: an opcode, a register's address, and little-endian data."""

from enum import IntEnum

import numpy as np


class Opcode(IntEnum):
    NOP = 0x00
    INDICATE = 0x0D
    READ = 0x10
    READ2 = 0x11
    READ4 = 0x12
    READFIFO = 0x18
    WRITE = 0x20
    WRITE2 = 0x21
    WRITE4 = 0x22
    WRITE8 = 0x23


class Address(IntEnum):
    START = 0x00  # in Hz, as is the step
    STEP = 0x10
    POINTS = 0x20
    VALUES_PER_FREQUENCY = 0x22
    DATA_MODE = 0x26
    FIFO = 0x30
    VARIANT = 0xF0  # then the protocol, the hardware, and the firmware's two numbers
    HARDWARE = 0xF2


READS = {1: Opcode.READ, 2: Opcode.READ2, 4: Opcode.READ4}
WRITES = {1: Opcode.WRITE, 2: Opcode.WRITE2, 4: Opcode.WRITE4, 8: Opcode.WRITE8}
LEAVE_USB_MODE = 2  # written to DATA_MODE, it gives the screen back to its user
EMULATED_HARDWARE = 0xE5  # the revision by which the emulator is told from hardware
MOST_POINTS = 1024

# An entry of the FIFO: the outgoing, reflected and transmitted waves, and the frequency's index.
FIFO_ENTRY = np.dtype([("waves", "<i4", (3, 2)), ("index", "<u2"), ("reserved", "V6")])
