"""A user's own pyvisa-sim devices, read from YAML files, to stand beside the twin's."""

from collections.abc import Iterable
from pathlib import Path

from pyvisa import rname
from pyvisa_sim.devices import Device
from pyvisa_sim.parser import get_devices

from twin.base.exceptions import InputError


def read_devices(files: Iterable[str | Path]) -> dict[str, Device]:
    """Return the resources that pyvisa-sim's files define, by their canonical addresses."""
    found: dict[str, Device] = {}
    for file in files:
        if not Path(file).is_file():
            raise InputError(f"The file of devices {file} does not exist.")
        try:
            devices = get_devices(str(Path(file).absolute()), False)
        except Exception as error:  # pyvisa-sim raises many kinds, some with a whole traceback
            reason = str(error).strip().replace("\\n", "\n").strip("\"'\n").splitlines()[-1:]
            raise InputError(
                f"{file} is not a pyvisa-sim file ({type(error).__name__}: {''.join(reason)})."
            ) from None
        for written in devices.list_resources():
            if (address := rname.to_canonical_name(written)) in found:
                raise InputError(f"{file}: There is already a device at {address}.")
            found[address] = devices[written]
    return found
