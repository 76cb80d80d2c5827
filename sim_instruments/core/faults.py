"""Faults on demand, for testing a script's error handling."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from twin.base.exceptions import InputError, suggestion

FAULTS = ("timeout", "drop", "truncate", "stale", "overload")


class Faults:
    """Decides when each fault strikes: at random from a seed, or when told to."""

    def __init__(self, seed: int = 0, rates: Iterable[str] = ()) -> None:
        """Take `rates` written as on the command line, such as ``"timeout=0.1"``."""
        self.struck: Counter[str] = Counter()
        self._rates: dict[str, float] = {}
        self._countdowns: dict[str, int] = {}
        # A stream each, so that switching one fault on does not move the others.
        self._streams = {name: np.random.default_rng([seed, *name.encode()]) for name in FAULTS}
        for text in rates:
            name, _, rate = text.partition("=")
            try:
                probability = float(rate)
            except ValueError:
                example = f"{_known(name)}=0.1"
                raise InputError(f"The fault {text!r} needs a rate, as in {example}.") from None
            self.set_rate(name, probability)

    def set_rate(self, name: str, rate: float) -> None:
        """Have the fault strike with probability `rate` at each opportunity."""
        if not 0 <= rate <= 1:
            raise InputError(f"The rate of the fault {name!r} is {rate:g}. Give one from 0 to 1.")
        self._rates[_known(name)] = rate

    def inject(self, name: str, after: int = 0) -> None:
        """Have the fault strike once, when `after` opportunities have passed."""
        self._countdowns[_known(name)] = after

    def clear(self) -> None:
        """Switch every fault off."""
        self._rates.clear()
        self._countdowns.clear()

    def strikes(self, name: str) -> bool:
        """Count one opportunity for the fault, and say whether it strikes."""
        wait = self._countdowns.pop(name, -1)
        if wait > 0:
            self._countdowns[name] = wait - 1
        rate = self._rates.get(name, 0)
        strikes = wait == 0 or (rate > 0 and self._streams[name].random() < rate)
        self.struck[name] += strikes
        return strikes


def _known(name: str) -> str:
    key = name.strip().lower()
    if key not in FAULTS:
        raise InputError(f"Unknown fault {name!r}. {suggestion(key, FAULTS)}")
    return key
