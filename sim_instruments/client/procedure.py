"""The measuring procedure, which is the same for the twin and for real instruments."""

import re
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sim_instruments.client.driver import Driver
from sim_instruments.client.session import InstrumentError, Session
from sim_instruments.core.device import MARK
from sim_instruments.core.values import quoted
from sim_instruments.laboratory import Laboratory
from sim_instruments.models import MODELS, models_for
from twin.base.exceptions import InputError
from twin.lab.measurement import Measurement
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Sweep, Trace
from twin.truth.bench import Bench

if TYPE_CHECKING:
    from pyvisa import ResourceManager

Result = TypeVar("Result")

ATTEMPTS = 4


def acquire_virtual(bench: Bench, seed: int = 0) -> Measurement:
    """Return a whole measurement, taken through pyvisa from the emulated instruments."""
    from sim_instruments.transport.backend import resource_manager

    lab = Laboratory(bench, seed)
    with closing(resource_manager(lab)) as manager:
        procedure = Procedure(bench.setup, manager, lab.addresses, attempts=1)
        procedure.connect()
        traces = {step.name: procedure.record(step) for step in bench.setup.steps()}
    return Measurement(bench.setup, traces)


def identify(session: Session, likely: str, attempts: int = ATTEMPTS) -> tuple[str, str]:
    """Return the model that answers on `session` and its identity, asking for `likely` first."""
    drivers = {name: MODELS[name].driver for name in (likely, *MODELS.all())}
    queries = list(dict.fromkeys(driver.identity_query for driver in drivers.values()))
    failures = []
    for query in queries + queries[:1] * (attempts - 1):
        try:
            identity = session.query(query)
        except InstrumentError as failure:
            failures.append(failure)
            continue
        for name, driver in drivers.items():
            if re.search(driver.recognised, identity):
                return name, identity
        raise InputError(
            f"{session.address} calls itself {identity[:80]!r}, for which there is no driver. "
            f"There are drivers for: {', '.join(sorted(drivers))}."
        )
    raise InputError(f"{failures[0]}. Check the address, and that the instrument is switched on.")


class Procedure:
    """Records a setup's steps on its instruments, and tries again when one of them fails.

    `warn` is told of each failure that another attempt follows.
    """

    def __init__(
        self,
        setup: Setup,
        manager: "ResourceManager",
        addresses: Mapping[str, str],
        timeout: float = 10,
        attempts: int = ATTEMPTS,
        warn: Callable[[str], object] = lambda text: None,
    ) -> None:
        self.setup = setup
        self.drivers: dict[str, Driver] = {}
        for name, model in models_for(setup).items():
            if name not in addresses:
                raise InputError(f"This bench needs a {name}. Add --address {name}=ADDRESS.")
            self.drivers[name] = model.driver(Session(manager, addresses[name], timeout), setup)
        self.recorder = next(iter(self.drivers.values()))
        self.identities: dict[str, str] = {}
        self._attempts = attempts
        self._warn = warn
        self._ready: set[Driver] = set()
        self._last: NDArray[Any] | None = None

    @property
    def emulated(self) -> bool:
        """Whether the instruments are epsmu's own, whose standards are mounted by a message."""
        return MARK in next(iter(self.identities.values()))

    def connect(self) -> None:
        """Make sure that each instrument is the one expected, and preset it."""
        for name, driver in self.drivers.items():
            found, self.identities[name] = identify(driver.session, name, self._attempts)
            if found != name:
                raise InputError(f"{driver.session.address} is a {found}, and not a {name}.")
            self._persist(driver, f"setting up the {name}", lambda driver: None)

    def record(self, step: Step) -> Trace:
        """Return the trace of a step. On a real bench, it must already be mounted."""
        doing = f"the step {step.name!r}"
        if self.emulated:
            self._persist(self.recorder, doing, lambda driver: _mount(driver.session, step))
        for driver in self.drivers.values():
            self._persist(driver, doing, lambda driver: driver.prepare(step))
        for driver in self.drivers.values():
            if trace := self._persist(driver, doing, lambda driver: self._fresh(driver, step)):
                return trace
        raise InputError(f"None of the instruments can record {doing}.")

    def _fresh(self, driver: Driver, step: Step) -> Trace | None:
        """Record, and refuse a sweep that repeats the last: real ones always differ by noise."""
        trace = driver.record(step)
        if trace and not self.emulated:
            values = trace.s if isinstance(trace, Sweep) else trace.volts
            if self._last is not None and np.array_equal(values, self._last):
                raise driver.session.failure("sent the sweep before this one again")
            self._last = values
        return trace

    def _persist(self, driver: Driver, doing: str, action: Callable[[Driver], Result]) -> Result:
        attempt = 1
        while True:
            try:
                if driver not in self._ready:
                    list(driver.errors())  # those from before are not ours
                    driver.preset()
                    self._ready.add(driver)
                result = action(driver)
                driver.check()
            except InstrumentError as failure:
                self._ready.discard(driver)
                cause = _explained(failure, driver)
            else:
                return result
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


def _mount(session: Session, step: Step) -> None:
    name = quoted(step.name)
    if session.query(f"BENCH:MOUNT {name};MOUNT?") != name:
        raise InputError(
            f"The bench served at {session.address} has no step {name}. "
            "Serve the bench that you measure."
        )
