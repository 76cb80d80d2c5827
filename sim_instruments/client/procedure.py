"""The measuring procedure, which is the same for the twin and for real instruments."""

from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pyvisa import ResourceManager

from sim_instruments.client.identity import ATTEMPTS, ask_identity, recognise
from sim_instruments.core.device import MARK
from sim_instruments.core.values import quoted
from sim_instruments.drivers.driver import Driver
from sim_instruments.drivers.interrupts import uninterrupted
from sim_instruments.drivers.session import InstrumentError, Session, shown
from sim_instruments.laboratory import Laboratory
from sim_instruments.models import models_for
from sim_instruments.transport.backend import resource_manager
from twin.base.arrays import two_port
from twin.base.exceptions import InputError
from twin.lab.measurement import Measurement
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Sweep, Trace
from twin.truth.bench import Bench

Result = TypeVar("Result")
Listener = Callable[[str], object]

REVERSE = "Turn it end for end, so that what was on port 2 is on port 1."


def acquire_virtual(bench: Bench, seed: int = 0) -> Measurement:
    """Return a whole measurement, taken through pyvisa from the emulated instruments."""
    lab = Laboratory(bench, seed)
    with closing(resource_manager(lab)) as manager:
        procedure = virtual_procedure(bench.setup, manager, lab)
        try:
            traces = {step.name: procedure.record(step) for step in bench.setup.steps()}
        except InputError as fault:  # an instrument only falls silent when the twin has no data
            refusals = (device.refusal for device in lab.devices.values() if device.refusal)
            raise next(refusals, fault) from None
    return Measurement(bench.setup, traces)


def virtual_procedure(setup: Setup, manager: ResourceManager, lab: Laboratory) -> "Procedure":
    """Return a connected procedure for a laboratory's emulators, and no other instruments."""
    addresses = dict.fromkeys(models_for(setup), "") | lab.addresses
    procedure = Procedure(setup, manager, addresses, attempts=1)
    procedure.drivers = {n: each for n, each in procedure.drivers.items() if n in lab.devices}
    procedure.recorder.accepts_uncorrected = True
    procedure.connect()
    return procedure


class Procedure:
    """Records a setup's steps on its instruments, and tries again when one of them fails.

    `connect` changes nothing. The first `record` saves each instrument's state, and `restore`
    puts it back.

    Parameters
    ----------
    setup
        What is measured.
    manager, addresses
        pyvisa's resource manager, and each instrument's address by the name of its model.
    timeout, attempts
        The seconds to wait for a reply, and the tries at each step.
    warn
        Is told of each failure that another attempt follows, and of what is left running.
    ask
        Is given each thing that the person at the bench must do, and returns once it is done.
    tell
        Is told of each long wait.
    adapter
        An open Prologix adapter, through which the GPIB addresses are reached.
    """

    def __init__(
        self,
        setup: Setup,
        manager: ResourceManager,
        addresses: Mapping[str, str],
        timeout: float = 10,
        attempts: int = ATTEMPTS,
        warn: Listener = lambda text: None,
        *,
        ask: Listener = lambda text: None,
        tell: Listener = lambda text: None,
        adapter: Any = None,
    ) -> None:
        self.setup = setup
        self.drivers: dict[str, Driver] = {}
        for name, model in models_for(setup).items():
            if model.remote(setup) and name not in addresses:
                raise InputError(f"This bench needs a {name}. Add --address {name}=ADDRESS.")
            address = addresses[name] if model.remote(setup) else ""
            self.drivers[name] = model.driver(Session(manager, address, timeout, adapter), setup)
        self.recorder = next(iter(self.drivers.values()))
        self.ask, self._tell, self._warn = ask, tell, warn
        self._attempts = attempts
        self._dry = False
        self._ready: set[Driver] = set()
        self._last: NDArray[Any] | None = None

    @property
    def identities(self) -> dict[str, str]:
        """What each instrument calls itself."""
        return {name: each.identity for name, each in self.drivers.items() if each.identity}

    @property
    def emulated(self) -> bool:
        """Whether the instruments are epsmu's own, whose standards are mounted by a message."""
        return MARK in self.recorder.identity

    def dry_run(self, show: Listener) -> None:
        """From now on `show` every message, and send only the queries that come before a change."""
        self._dry = True

        def transcribe(name: str, session: Session, message: str) -> None:
            show(f"{'would send' if session.muted else 'asked':<10}  {name}  {message}")

        for name, driver in self.drivers.items():
            driver.session.transcript = partial(transcribe, name, driver.session)

    def connect(self) -> None:
        """Make sure that each instrument is the one expected, and can make the measurement.

        An instrument whose driver has been given its identity is taken on trust.
        """
        for name, driver in self.drivers.items():
            session = driver.session
            if session.address and driver.identity_query and not driver.identity:
                driver.identity = ask_identity(session, [name], self._attempts)
                if (found := recognise(driver.identity, session.address, name)) != name:
                    raise InputError(f"{session.address} is a {found}, and not a {name}.")
            self._retry(driver, f"asking the {name} for its settings", driver.inspect)

    def record(self, step: Step) -> Trace:
        """Return the trace of a step. On a real bench, it must already be mounted."""
        for driver in self.drivers.values():
            if driver not in self._ready:  # before a long soak, and not after it
                self._do(driver, step, lambda: None)
        self._mount(step)
        for driver in self.drivers.values():
            if instruction := driver.instruction(step):
                self.ask(instruction)
            if delay := driver.delay(step):
                self._tell(delay)
            self._do(driver, step, partial(driver.prepare, step))
        trace = self._take(step)
        if self.recorder.reverses(step):
            self.ask(REVERSE)
            self._mount(step, ";REVERSE")
            trace = _both_directions(trace, self._take(step))
        return trace

    def restore(self) -> list[str]:
        """Put back each instrument that was changed, and return the names of those that were.

        The one that records comes last, so that nothing stays hot or on while it is waited for.
        """
        with uninterrupted():
            changed = [name for name, each in self.drivers.items() if each.saved is not None]
            outcomes = {name: self._put_back(name) for name in reversed(changed)}
            for _, warnings in outcomes.values():
                for warning in warnings:
                    self._warn(warning)
        return [name for name in changed if outcomes[name][0]]

    def _put_back(self, name: str) -> tuple[bool, list[str]]:
        driver, cause = self.drivers[name], ""
        commands, saved = driver.undo(), driver.saved or []
        self._ready.discard(driver)
        for _ in range(max(self._attempts, 2)):
            driver.session.close()  # a reply may be on its way
            try:
                driver.send(*commands)
                list(driver.errors())  # such as from removing what was never added
                now, running = driver.read_state(), driver.left_running()
            except InstrumentError as failure:
                cause = str(failure)
                continue
            if missed := [command for command in saved if command not in now]:
                cause = f"it did not take {missed[0]}"
                continue
            driver.saved = None
            return bool(commands), [] if self._dry else running
        doubt = f"The {name} may not be as it was found: {cause}. {driver.hazard}".strip()
        return False, [f"{doubt} Its settings were: {' | '.join(saved or map(shown, commands))}"]

    def _mount(self, step: Step, then: str = "") -> None:
        if self.emulated and not self._dry:
            self._do(self.recorder, step, partial(_mount, self.recorder.session, step, then))

    def _take(self, step: Step) -> Trace:
        for driver in self.drivers.values():
            if trace := self._do(driver, step, partial(self._new_trace, driver, step)):
                return trace
        raise InputError(f"None of the instruments can record the step {step.name!r}.")

    def _new_trace(self, driver: Driver, step: Step) -> Trace | None:
        """Record, and refuse a sweep that repeats the last: real ones always differ by noise."""
        trace = driver.record(step)
        if trace and not self.emulated and not self._dry:
            values = trace.s if isinstance(trace, Sweep) else trace.volts
            if self._last is not None and np.array_equal(values, self._last):
                raise driver.session.failure("sent the sweep before this one again")
            driver.check()
            self._last = values
        return trace

    def _do(self, driver: Driver, step: Step, action: Callable[[], Result]) -> Result:
        """Run an action that may change the instrument, which is first saved and set up."""

        def configured() -> Result:
            if driver not in self._ready:
                if driver.saved is None:
                    driver.inspect()  # again, since the user may have touched it at the prompt
                    driver.remember()
                    driver.session.muted = self._dry
                else:
                    driver.send(*driver.removals())
                list(driver.errors())  # those from before are not ours
                driver.configure()
                self._ready.add(driver)
            result = action()
            driver.check()
            return result

        return self._retry(driver, f"the step {step.name!r}", configured)

    def _retry(self, driver: Driver, doing: str, action: Callable[[], Result]) -> Result:
        attempt = 1
        while True:
            try:
                return action()
            except InstrumentError as failure:
                self._ready.discard(driver)
                cause = _explained(failure, driver)
            if attempt >= self._attempts:
                tries = f" after {attempt} attempts" if attempt > 1 else ""
                raise InputError(f"Stopped at {doing}{tries}: {cause}.")
            self._warn(f"At {doing}, {cause}. Trying again.")
            attempt += 1


def _explained(failure: InstrumentError, driver: Driver) -> str:
    """Return a failure with what the error queue adds, read over a fresh connection."""
    driver.session.close()
    with suppress(InstrumentError):
        if errors := list(driver.errors()):
            return f"{failure} (it reports {errors[0]})"
    return str(failure)


def _mount(session: Session, step: Step, then: str) -> None:
    name = quoted(step.name)
    if session.query(f"BENCH:MOUNT {name}{then};MOUNT?") != name:
        raise InputError(
            f"The bench served at {session.address} has no step {name}. "
            "Serve the bench that you measure."
        )


def _both_directions(forward: Trace, turned: Trace) -> Sweep:
    """Return the two-port whose S22 and S12 are the S11 and S21 of the reversed device."""
    assert isinstance(forward, Sweep)
    assert isinstance(turned, Sweep)
    s, back = forward.s, turned.s
    return Sweep(forward.frequency, two_port(s[:, 0, 0], s[:, 1, 0], back[:, 1, 0], back[:, 0, 0]))
