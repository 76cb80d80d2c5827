"""The dialogue of ``epsmu measure``: the procedure, a person at the bench, and a folder."""

from contextlib import closing

from pyvisa import ResourceManager

from epsmu.cli import terminal
from epsmu.progress import Progress
from sim_instruments.client.procedure import Procedure, identify
from sim_instruments.client.session import Session
from sim_instruments.models import by_instrument, models_for
from twin.base.exceptions import InputError, located
from twin.lab.analysers import ANALYSERS
from twin.truth.bench import Bench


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


def connect(
    bench: Bench, manager: ResourceManager, written: list[str], timeout: float, attempts: int
) -> Procedure:
    """Return the procedure for the analyser that answers, whichever the bench names."""
    expected = bench.setup.instrument.model
    addresses = by_instrument(written, list(models_for(bench.setup)))
    if expected in addresses:
        with closing(Session(manager, addresses[expected], timeout)) as session:
            found, identity = identify(session, expected, attempts)
        terminal.say(f"Found {identity}.")
        if found != expected and {found, expected} <= ANALYSERS.keys():
            terminal.warn(f"The bench names a {expected}, but this is a {found}, which is used.")
            bench = bench.with_values({"instrument.model": found})
            addresses[found] = addresses.pop(expected)
    with located(bench.name):
        bench.setup.check_instrument()
        terminal.warn(*bench.setup.check_band(bench.setup.frequency))
    return Procedure(bench.setup, manager, addresses, timeout, attempts, terminal.warn)


def complete(procedure: Procedure, progress: Progress, unattended: bool) -> None:
    """Record and save each step that is not in the folder yet."""
    steps = procedure.setup.steps()
    if not progress.remaining:
        terminal.warn(f"{progress.folder} has every trace already. For new ones, change --out.")
        return
    if progress.traces:
        terminal.say(f"Resuming: {len(progress.traces)} of {len(steps)} traces are saved.")
    procedure.connect()
    progress.begin(procedure.identities)
    if procedure.emulated:
        terminal.say("These are epsmu's emulators, so each step is mounted for you.")
    try:
        for step in progress.remaining:
            terminal.say(f"[{steps.index(step) + 1}/{len(steps)}] {step.name}: {step.prompt}")
            if not unattended:
                _await_enter()
            terminal.say(*filter(None, (each.delay(step) for each in procedure.drivers.values())))
            trace = procedure.record(step)
            progress.keep(step, trace, procedure.recorder.corrected)
            terminal.warn(*trace.notes)
    except (InputError, KeyboardInterrupt) as fault:
        raise InputError(
            f"{str(fault) or 'Interrupted.'} {len(progress.traces)} of {len(steps)} traces are "
            f"saved in {progress.folder}. Run the same command to resume."
        ) from None
    _check_correction(procedure)


def _await_enter() -> None:
    try:
        input("Press Enter when ready. ")
    except EOFError:
        raise InputError("There is no input to read Enter from. Add --yes to go on.") from None


def _check_correction(procedure: Procedure) -> None:
    setup = procedure.setup
    uncalibrated = setup.uses_analyser and setup.calibration_method == "none"
    if uncalibrated and not procedure.recorder.corrected:
        terminal.warn(
            "The bench has no analyser calibration, and the analyser's own correction was not "
            "seen to be on. Unless the fixture's standards remove its errors, they are in the data."
        )
