"""A network analyser that computes its traces from the twin."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sim_instruments.core.emulator import Emulator, Surroundings
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Integer, Number
from sim_instruments.vna.channel import Calibration, Channel, Record
from sim_instruments.vna.traces import SWITCH_TERMS, Parameter, Trace, s_parameters
from twin.base.arrays import ComplexArray
from twin.base.exceptions import InputError
from twin.lab.analysers import ANALYSERS, Correction

MOST_CHANNELS = 16
MOST_TRACES = 64
OVERLOAD = 8  # the POWer bit of the questionable register
SATURATION = 0.5  # the ratio towards which an overloaded receiver compresses

FREQUENCY = Number(lambda vna: vna.band, "Hz")
SPAN = Number(lambda vna: (0, vna.band[1] - vna.band[0]), "Hz")
POINTS = Integer(lambda vna: vna.point_limits)
BANDWIDTH = Number(lambda vna: vna.bandwidth_limits, "Hz")
POWER = Number(lambda vna: vna.power_limits, "dBm")
AVERAGES = Integer(lambda vna: (1, vna.most_averages))


class Analyser(Emulator):
    """Channels, triggers and sweeps. A model adds its limits and its command table."""

    model: ClassVar[str]
    point_limits: ClassVar[tuple[int, int]]
    bandwidth_limits: ClassVar[tuple[float, float]]
    power_limits: ClassVar[tuple[float, float]]
    most_averages: ClassVar[int]
    sweeps_log: ClassVar[bool] = True
    spare_ports: ClassVar[int] = 0  # which have settings, but cannot be measured
    first_trace: ClassVar[tuple[str, Parameter]] = ("Trc1", Parameter(1, 1))
    # The states of a calibration in which it switches its correction off, and leaves it off.
    loses_correction: ClassVar[tuple[Correction, ...]] = ("extrapolated",)
    extrapolates: ClassVar[bool] = False
    factory_corrected = False  # whether its uncalibrated S-parameters are free of switch terms

    def __init__(self, lab: Surroundings) -> None:
        """Switch on with the bench's own sweep, where `reset` gives the whole band."""
        analyser = ANALYSERS[self.model]
        self.band = analyser.frequencies
        self.ports, self.has_switch_terms = analyser.ports, analyser.switch_terms
        super().__init__(lab)
        frequency, channel = lab.setup.frequency, self.channel()
        channel.start, channel.stop = float(frequency[0]), float(frequency[-1])
        channel.fixed = channel.centre
        channel.points = int(np.clip(len(frequency), *self.point_limits))
        logarithmic = lab.setup.sweep is not None and lab.setup.sweep.spacing == "log"
        channel.spacing = "LOG" if self.sweeps_log and logarithmic else "LIN"
        channel.averages = lab.setup.instrument.averages
        channel.averaging = channel.averages > 1

    def reset(self) -> None:
        super().reset()
        self.channels: dict[int, Channel] = {}
        self.active = 1
        self.source_on = True
        self.status.questionable.hold(OVERLOAD, False)
        self.define(1, *self.first_trace)

    def channel(self, number: int = 1) -> Channel:
        """Return the channel that a header's first suffix names."""
        if number not in self.channels:
            self.missing_channel(number)
        return self.channels[number]

    def missing_channel(self, number: int) -> None:
        """Act on a command for a channel that is not in use."""
        raise CommandError(Error.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no channel {number}")

    def channel_at_port(self, number: int, port: int) -> Channel:
        """Return the channel of a header whose second suffix is a port."""
        if port > self.ports + self.spare_ports:
            raise CommandError(Error.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no port {port}")
        return self.channel(number)

    def open_channel(self, number: int) -> Channel:
        """Return a channel, creating it if need be."""
        if number not in self.channels and number <= MOST_CHANNELS:
            receiver = self.lab.setup.instrument
            self.channels[number] = Channel(
                self.band, float(receiver.if_bandwidth), float(receiver.power)
            )
        return self.channel(number)

    def selected(self, number: int = 1) -> Trace:
        return self.channel(number).selected

    def traces(self) -> Iterator[Trace]:
        return (trace for channel in self.channels.values() for trace in channel.traces)

    def define(self, number: int, name: str, parameter: Parameter) -> Trace:
        """Add a trace to a channel, with the lowest free number."""
        taken = {trace.number for trace in self.traces()}
        if len(taken) == MOST_TRACES:
            raise CommandError(Error.SETTINGS_CONFLICT, f"there are {MOST_TRACES} traces already")
        if not name or "," in name:  # which would garble the catalogue
            raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, "a name needs text and no comma")
        if any(trace.name == name for trace in self.traces()):
            raise CommandError(Error.SETTINGS_CONFLICT, f"there is a trace {name} already")
        channel = self.open_channel(number)
        trace = Trace(name, min(set(range(1, MOST_TRACES + 1)) - taken), parameter)
        channel.traces.append(trace)
        channel.selection = channel.selection or trace
        return trace

    @staticmethod
    def spelt(parameter: Parameter) -> str:
        """Return a parameter as this model writes it."""
        port = parameter.receiver
        return f"a{port}/b{port},{parameter.source}" if parameter.switch else parameter.name

    def parameters(self) -> tuple[Parameter, ...]:
        """Return all that a trace can measure."""
        return (*s_parameters(self.ports), *(SWITCH_TERMS if self.has_switch_terms else ()))

    def parameter(self, name: str) -> Parameter:
        """Return the parameter that `name` spells."""
        for parameter in self.parameters():
            if _bare(self.spelt(parameter)) == _bare(name):
                return parameter
        raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, f"{name} cannot be measured")

    # Its own calibration

    def calibrate(self, ports: int = 2, channel: Channel | None = None) -> None:
        channel = channel or self.channel(self.active)
        channel.calibration = Calibration(
            channel.stimulus, channel.frequency, channel.if_bandwidth, min(ports, self.ports)
        )
        channel.corrected = True

    def set_correction(self, channel: Channel, on: bool) -> None:
        """Switch the correction. A channel that has no calibration is calibrated first."""
        if on and channel.calibration is None:
            self.calibrate(channel=channel)
        if on and channel.calibration_state in self.loses_correction:
            raise CommandError(Error.SETTINGS_CONFLICT, "the calibration is for another sweep")
        channel.corrected = on

    def correction(self, channel: Channel, parameter: Parameter) -> Correction:
        """Return the state of one parameter's correction."""
        if not (channel.corrected and channel.calibration and parameter.correctable):
            return "off"
        state = channel.calibration_state
        outside = state == "extrapolated" and not self.extrapolates
        return "off" if outside or max(parameter[:2]) > channel.calibration.ports else state

    def after_command(self) -> None:
        for channel in self.channels.values():
            if channel.corrected and channel.calibration_state in self.loses_correction:
                channel.corrected = False

    # Triggering

    def set_continuous(self, channel: Channel, on: bool) -> None:
        self._keep_last_sweep(channel)
        channel.continuous, channel.armed = on, 0

    def set_trigger_source(self, channel: Channel, source: str) -> None:
        self._keep_last_sweep(channel)
        channel.trigger_source = source
        if channel.armed:
            self.arm(channel, channel.armed)

    def arm(self, channel: Channel, sweeps: int = 1) -> None:
        """Take so many sweeps, each at its trigger, and then hold."""
        self.set_continuous(channel, False)
        if channel.trigger_source == "IMM":
            self.sweep(channel, sweeps)
        else:
            channel.armed = sweeps

    def waiting(self) -> bool:
        return any(channel.armed for channel in self.channels.values())

    def trigger(self) -> None:
        ready = [c for c in self.channels.values() if c.armed or c.continuous > c.free_running]
        if not ready:
            raise CommandError(Error.TRIGGER_IGNORED, "no channel is waiting for a trigger")
        for channel in ready:
            self.sweep(channel)

    def abort(self) -> None:
        for channel in self.channels.values():
            channel.armed = 0

    def sweep(self, channel: Channel, sweeps: int = 1) -> None:
        """Sweep now. A running average holds only as many sweeps as have been taken."""
        channel.armed = max(channel.armed - sweeps, 0)
        if self.ignores_trigger():
            return
        if not self._holds_its_sweep(channel):
            channel.accumulated = 0
        channel.accumulated += sweeps
        channel.record = record = self._new_record(channel)
        if not channel.average_mode.startswith("POIN") and not channel.free_running:
            record.averages = min(record.averages, channel.accumulated)
        record.overloaded = self.overloads()
        self.status.questionable.hold(OVERLOAD, record.overloaded)

    def restart_average(self, number: int = 1) -> None:
        self.channel(number).accumulated = 0

    def settle(self) -> None:
        for channel in self.channels.values():
            channel.accumulated = 0
            if record := channel.record:
                for trace in channel.traces if record.triggered else ():
                    with suppress(InputError, CommandError):  # reported if it is ever fetched
                        self._row(channel, record, trace.parameter)
                record.current = False

    # Data

    def fetch(self, channel: Channel, *parameters: Parameter, raw: bool = False) -> ComplexArray:
        """Return one sweep of some parameters, shaped ``(parameter, frequency)``."""
        if channel.free_running:
            self.sweep(channel)
        record = channel.record
        if record is None or not self._holds_its_sweep(channel):
            raise CommandError(Error.DATA_CORRUPT_OR_STALE, "no sweep at these frequencies yet")
        rows = []
        for parameter in parameters:
            row = self._row(channel, record, parameter, raw)
            if delay := sum(channel.port_delays.get(port, 0) for port in parameter[:2]):
                row = row * np.exp(2j * np.pi * record.frequency * delay)
            rows.append(row)
        return np.array(rows)

    def formatted(self, channel: Channel, trace: Trace) -> NDArray[Any]:
        """Return a trace as the screen shows it."""
        return trace.formatted(self.fetch(channel, trace.parameter)[0], channel.frequency)

    def _holds_its_sweep(self, channel: Channel) -> bool:
        record = channel.record
        return record is not None and np.array_equal(record.frequency, channel.frequency)

    def _keep_last_sweep(self, channel: Channel) -> None:
        if channel.free_running:
            channel.record = self._new_record(channel)
            channel.record.triggered = False

    def _new_record(self, channel: Channel) -> Record:
        averages = channel.averages if channel.averaging else 1
        return Record(
            channel.frequency, channel.if_bandwidth, channel.power, averages, self.source_on
        )

    def _row(
        self, channel: Channel, record: Record, parameter: Parameter, raw: bool = False
    ) -> ComplexArray:
        def entry(kind: str) -> ComplexArray:
            matrix = self._recorded(channel, record, kind)
            return matrix[:, parameter.receiver - 1, parameter.source - 1]

        if parameter.wave == "a":  # each wave is relative to the source's
            driven = parameter.receiver == parameter.source
            return np.ones_like(entry("raw")) if driven else entry("switch") * entry("raw")
        if parameter.switch:
            return entry("switch")
        if raw or not parameter.correctable:
            return entry("raw")
        if self.correction(channel, parameter) != "off":
            return entry("corrected")
        return entry("factory" if self.factory_corrected else "raw")

    def _recorded(self, channel: Channel, record: Record, kind: str) -> ComplexArray:
        if kind not in record.data:
            if not record.current:
                raise CommandError(
                    Error.DATA_CORRUPT_OR_STALE, "the bench has changed; sweep again"
                )
            record.data[kind] = self._measure(channel, record, kind)
        return record.data[kind]

    def _measure(self, channel: Channel, record: Record, kind: str) -> ComplexArray:
        frequency, rig = record.frequency, self.lab.rig
        shape = (len(frequency), self.ports, self.ports)
        if not record.source_on:  # a ratio of noise to noise
            top, bottom = self.lab.random.normal(size=(2, *shape, 2)).view(complex)[..., 0]
            return np.asarray(top / bottom)
        self.lab.setup.check_band(frequency)
        settings = {key: getattr(record, key) for key in ("if_bandwidth", "power", "averages")}
        receiver = self.lab.setup.instrument.model_copy(update=settings)
        if kind == "switch":
            if rig.mounted.ports == 1:
                raise CommandError(Error.SETTINGS_CONFLICT, "one port has no switch terms")
            s = rig.switch_terms(frequency, receiver)
        elif kind == "corrected" and channel.calibration:
            s = rig.corrected_sweep(frequency, receiver, channel.calibration.frequency)
        elif kind == "factory":
            s = rig.factory_corrected_sweep(frequency, receiver)
        else:
            s = rig.sweep(frequency, receiver)
        if not np.isfinite(s).all():
            raise CommandError(Error.SETTINGS_CONFLICT, "the twin has no answer at this sweep")
        if s.shape != shape:  # a one-port fixture leaves port 2 open
            reflection, s = s[:, 0, 0], np.resize(np.eye(self.ports, dtype=complex), shape)
            s[:, 0, 0] = reflection
        return s / np.hypot(1, np.abs(s) / SATURATION) if record.overloaded else s


def _bare(name: str) -> str:
    """Return a parameter's name without what may stand between its numbers: S2_1, a2/b2, 1."""
    return re.sub(r"(?<=\d) *[,_] *(?=\d)", "", name.strip()).upper()
