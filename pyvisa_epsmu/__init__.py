"""The pyvisa backend named `@epsmu`: ``pyvisa.ResourceManager("airline@epsmu")``.

Options follow the bench as they would a URL: ``airline?seed=1&fault=timeout=0.1@epsmu``.
"""

import re
from pathlib import Path

from pyvisa.constants import StatusCode
from pyvisa.util import LibraryPath

from epsmu.cli.options import open_bench
from sim_instruments.laboratory import Laboratory
from sim_instruments.models import by_instrument
from sim_instruments.transport.backend import Library
from twin.base.exceptions import InputError, suggestion

DEFAULT_BENCH = "airline"
OPTIONS = ("seed", "set", "errors", "fault", "address", "devices", "calibrated")


class BenchLibrary(Library):
    """The instruments of the bench that the library's path names."""

    @staticmethod
    def get_library_paths() -> tuple[LibraryPath]:
        return (LibraryPath(DEFAULT_BENCH),)

    def open_default_resource_manager(self) -> tuple[int, StatusCode]:
        """Set the bench up afresh, so that closing a manager and opening another starts anew."""
        name, options = _split(str(self.library_path))
        seed = (options["seed"] or ["0"])[-1]
        if not re.fullmatch("[0-9]{1,20}", seed):
            raise InputError(f"The seed {seed!r} must be a whole number, 0 or more.")
        lab = Laboratory(
            open_bench(name, options["set"], ",".join(options["errors"]) or None),
            int(seed),
            options["fault"],
        )
        calibrated = (options["calibrated"] or ["false"])[-1].lower()
        if calibrated not in ("", "true", "false"):
            raise InputError(f"calibrated is true or false, and not {calibrated!r}.")
        if calibrated != "false":
            lab.calibrate()
        self.host(lab, by_instrument(options["address"], list(lab.devices)), options["devices"])
        return self._register(self), StatusCode.success


def _split(path: str) -> tuple[str, dict[str, list[str]]]:
    name, _, query = (path, "", "") if Path(path).is_file() else path.partition("?")
    options: dict[str, list[str]] = {key: [] for key in OPTIONS}
    for option in filter(None, query.split("&")):
        key, _, value = option.partition("=")
        if key not in options:
            raise InputError(f"Unknown option {key!r} in {path!r}. {suggestion(key, OPTIONS)}")
        options[key].append(value)
    return name or DEFAULT_BENCH, options


WRAPPER_CLASS = BenchLibrary
