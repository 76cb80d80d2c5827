"""Finding out which instrument is at an address."""

import re

from sim_instruments.drivers.session import InstrumentError, Session
from sim_instruments.models import MODELS
from twin.base.exceptions import InputError

ATTEMPTS = 4


def ask_identity(session: Session, names: list[str], attempts: int = ATTEMPTS) -> str:
    """Return an instrument's identity, asking in the language of each named model in turn."""
    drivers = {MODELS[name].driver.identity_query: MODELS[name].driver for name in names}
    failures = []
    for driver in [*drivers.values()] + [MODELS[names[0]].driver] * (attempts - 1):
        try:
            return driver.ask_identity(session)
        except InstrumentError as failure:
            failures.append(failure)
    raise InputError(f"{failures[0]}. Check the address, and that the instrument is switched on.")


def recognise(identity: str, address: str, likely: str) -> str:
    """Return the name of the model that has this identity."""
    for name in (likely, *MODELS.all()):
        if re.search(MODELS[name].driver.recognised, identity):
            return name
    raise InputError(
        f"{address} calls itself {identity[:80]!r}, for which there is no driver. There are "
        f"drivers for: {', '.join(MODELS.all())}. If it takes the commands of one of these, add "
        "--driver NAME. Describe a furnace's commands under [furnace.controller]."
    )


def identify(session: Session, likely: str, attempts: int = ATTEMPTS) -> tuple[str, str]:
    """Return the model that answers on `session` and its identity, asking for `likely` first.

    A binary protocol is tried only on a serial port, and there it is tried first.
    """
    on_serial = session.address.upper().startswith(("ASRL", "COM"))
    serial = [name for name, model in MODELS.all().items() if model.serial]
    others = [name for name in MODELS.all() if name not in serial]
    identity = ask_identity(session, [*(serial if on_serial else ()), likely, *others], attempts)
    return recognise(identity, session.address, likely), identity
