"""The dialogue of ``epsmu measure``: the procedure, a person at the bench, and a folder."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyvisa import ResourceManager

from epsmu.cli import terminal
from epsmu.progress import Progress
from sim_instruments.client.identity import ask_identity, identify
from sim_instruments.client.procedure import Procedure
from sim_instruments.drivers.interrupts import handling_stop_signals
from sim_instruments.drivers.session import Session, open_adapter
from sim_instruments.models import MODELS, by_instrument, models_for
from twin.base.exceptions import InputError, located
from twin.truth.bench import Bench


@dataclass(frozen=True)
class Options:
    """The command's options, as its help describes them."""

    addresses: list[str]
    backend: str = ""
    adapter: str | None = None
    driver: str | None = None
    timeout: float = 10
    attempts: int = 4
    unattended: bool = False
    dry_run: bool = False
    uncorrected: bool = False


def measure(bench: Bench, folder: Path, options: Options) -> None:
    """Record each step that is not in the folder yet, and leave the instruments as they were."""
    with handling_stop_signals(signal.default_int_handler), _connected(bench, options) as found:
        bench, procedure = found
        progress = Progress(folder, bench.setup)
        if not progress.remaining:
            terminal.warn(f"{folder} has every trace already. For new ones, change --out.")
        elif options.dry_run:
            _rehearse(procedure, progress)
        else:
            _complete(bench, procedure, progress, options.unattended)
    if not options.dry_run:
        values = procedure.recorder.settings | progress.recorded()
        terminal.say(f"Done. Next: epsmu invert {progress.finish(bench.with_values(values).setup)}")


def open_manager(backend: str) -> ResourceManager:
    """Return pyvisa's resource manager, or say what is missing."""
    try:
        return ResourceManager(backend)
    except InputError:
        raise
    except (OSError, ValueError) as fault:
        raise InputError(
            f"The VISA library {backend or 'of this machine'} cannot be opened ({fault}). "
            "Check --backend; @py needs no VISA installed."
        ) from None


@contextmanager
def _connected(bench: Bench, options: Options) -> Iterator[tuple[Bench, Procedure]]:
    """Give the bench with the instrument that answers, whichever it names, and its procedure."""
    expected = bench.setup.instrument.model
    addresses = by_instrument(options.addresses, list(models_for(bench.setup)))
    if expected not in addresses:
        raise InputError(f"This bench needs a {expected}. Add --address {expected}=ADDRESS.")
    with ExitStack() as stack:
        library = options.backend or ("@py" if options.adapter else "")
        manager = stack.enter_context(closing(open_manager(library)))
        adapter = options.adapter and open_adapter(manager, options.adapter, options.timeout)
        found, identity = _identify(manager, addresses[expected], expected, adapter, options)
        terminal.say(f"Found {identity}.")
        if found != expected:
            try:
                bench = bench.with_values({"instrument.model": found})
            except InputError:
                raise InputError(
                    f"{addresses[expected]} is a {found}, and not a {expected}."
                ) from None
            terminal.warn(f"The bench names a {expected}, but this is a {found}, which is used.")
            addresses[found] = addresses.pop(expected)
        procedure = Procedure(
            *(bench.setup, manager, addresses, options.timeout, options.attempts, terminal.warn),
            tell=terminal.say,
            adapter=adapter or None,
        )
        for driver in procedure.drivers.values():
            stack.callback(driver.session.close)  # before the adapter that it goes through
        procedure.recorder.identity = identity
        procedure.recorder.accepts_uncorrected = options.uncorrected
        yield bench, procedure


def _identify(
    manager: ResourceManager, address: str, expected: str, adapter: Any, options: Options
) -> tuple[str, str]:
    with closing(Session(manager, address, options.timeout, adapter or None)) as session:
        if options.dry_run:
            session.transcript = lambda message: terminal.say(f"asked       {expected}  {message}")
        if options.driver is None:
            return identify(session, expected, options.attempts)
        forced = options.driver.strip().lower()
        with located("--driver"):
            MODELS[forced]
        return forced, ask_identity(session, [forced], options.attempts)


def _announce(procedure: Procedure) -> None:
    terminal.say("Nothing has been changed yet. This is changed now, and put back at the end:")
    for name, driver in procedure.drivers.items():
        terminal.say(f"  {name}: {' '.join(driver.changes())}")
    for driver in procedure.drivers.values():
        terminal.warn(*driver.notes)


def _heading(procedure: Procedure, number: int) -> str:
    steps = procedure.setup.steps()
    return f"[{number + 1}/{len(steps)}] {steps[number].name}: {steps[number].prompt}"


def _rehearse(procedure: Procedure, progress: Progress) -> None:
    procedure.dry_run(terminal.say)
    procedure.ask = terminal.say
    procedure.connect()
    _announce(procedure)
    for step in progress.remaining:
        terminal.say(_heading(procedure, procedure.setup.steps().index(step)))
        procedure.record(step)
    terminal.say("At the end, or after an error or an interrupt:")
    procedure.restore()
    terminal.say("That was a dry run. No setting was changed, and no file was written.")


def _complete(bench: Bench, procedure: Procedure, progress: Progress, unattended: bool) -> None:
    steps, recorder = procedure.setup.steps(), procedure.recorder
    if progress.traces:
        terminal.say(f"Resuming: {len(progress.traces)} of {len(steps)} traces are saved.")
    with located(bench.name):
        procedure.connect()
    progress.begin(procedure.identities, recorder.correction, recorder.resumes_first_format())
    _announce(procedure)
    if procedure.emulated:
        terminal.say("These are epsmu's emulators, so each step is mounted for you.")
    if not unattended:
        terminal.say("Enter at the first step agrees to this. Ctrl+C leaves everything as it is.")

    def ask(instruction: str) -> None:
        terminal.say(instruction)
        if not (unattended and procedure.emulated):  # no automatic fixture can do it
            _await_enter("Only a person can do this, so --yes does not skip it.")

    procedure.ask = ask
    try:
        try:
            for step in progress.remaining:
                terminal.say(_heading(procedure, steps.index(step)))
                if not unattended:
                    _await_enter("Add --yes to go on.")
                trace = procedure.record(step)
                progress.keep(step, trace, recorder.correction)
                terminal.warn(*trace.notes)
        finally:
            if restored := procedure.restore():
                with suppress(OSError):  # the terminal may have been closed
                    terminal.say(f"The settings of the {' and the '.join(restored)} are put back.")
    except (InputError, KeyboardInterrupt) as fault:
        raise InputError(
            f"{str(fault) or 'Interrupted.'} {len(progress.traces)} of {len(steps)} traces are "
            f"saved in {progress.folder}. Run the same command to resume."
        ) from None


def _await_enter(remedy: str) -> None:
    try:
        input("Press Enter when ready. ")
    except EOFError:
        raise InputError(f"There is no input to read Enter from. {remedy}") from None
