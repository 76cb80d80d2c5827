"""A laboratory as a VISA library, built on pyvisa-sim.

pyvisa-sim gives the handles and the attributes. Reading, writing, clearing, polling, triggering,
locking and service requests are done here, where it is slow at them or has none. A user's own
YAML devices are left to pyvisa-sim.
"""

from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from pyvisa import ResourceManager, VisaIOError, rname
from pyvisa.constants import AccessModes, EventMechanism, EventType, Lock, StatusCode
from pyvisa.constants import ResourceAttribute as Attribute
from pyvisa_sim.highlevel import SimVisaLibrary
from pyvisa_sim.sessions.session import Session

from sim_instruments.core.link import Dropped, Link
from sim_instruments.laboratory import Laboratory
from sim_instruments.transport.rack import read_devices
from twin.base.exceptions import InputError

Result = TypeVar("Result")

MANUFACTURER = "epsmu"
_LINE_FEED = 10
_USUAL_TIMEOUT_MS = 2000
_serial_numbers = count(1)


class Connection(Session):  # type: ignore[misc]
    """A session on one device."""

    def __init__(self, manager: int, address: str, link: Link) -> None:
        super().__init__(manager, address)
        self.session_type = (self.parsed.interface_type_const, self.parsed.resource_class)
        self.link = link
        self.awaits_service = False
        self.attrs |= {
            Attribute.termchar: _LINE_FEED,
            Attribute.termchar_enabled: False,
            Attribute.send_end_enabled: True,
        }


class Library(SimVisaLibrary):  # type: ignore[misc]
    """A VISA library whose resources are the devices of `lab`."""

    lab: Laboratory

    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices: dict[str, Any] = {}  # the user's own, where pyvisa-sim looks for them
        self._names: dict[str, str] = {}
        self._locks: dict[object, tuple[str, list[int]]] = {}  # by device: the key, its holders

    def host(
        self,
        lab: Laboratory,
        addresses: dict[str, str] | None = None,
        devices: Iterable[str | Path] = (),
    ) -> None:
        """Put each device of `lab` at its usual address, or at the one that `addresses` gives.

        `devices` are pyvisa-sim's YAML files, whose resources stand beside them.
        """
        self.lab, self._names, self.devices = lab, {}, read_devices(devices)
        for name, written in (lab.addresses | (addresses or {})).items():
            try:
                address = rname.to_canonical_name(written)
            except rname.InvalidResourceName as error:
                raise InputError(f"{written!r} is not a VISA address: {error}") from None
            if address in self.devices:
                raise InputError(
                    f"The {name} and your device {self.devices[address].name!r} are both at "
                    f"{address}. Move one, as with address={name}=GPIB0::7::INSTR."
                )
            if self._names.setdefault(address, name) != name:
                raise InputError(
                    f"The {self._names[address]} and the {name} are both at {address}."
                )

    def list_resources(self, session: int, query: str = "?*::INSTR") -> tuple[str, ...]:
        return tuple(rname.filter([*self._names, *self.devices], query))

    def open(
        self, session: int, resource_name: str, access_mode: int = 0, open_timeout: Any = 0
    ) -> tuple[int, StatusCode]:
        try:
            address = rname.to_canonical_name(resource_name)
        except rname.InvalidResourceName:
            raise VisaIOError(StatusCode.error_invalid_resource_name) from None
        if address in self.devices:
            return tuple(super().open(session, address, access_mode, open_timeout or 0))
        if address not in self._names:
            error = VisaIOError(StatusCode.error_resource_not_found)
            error.add_note(f"This bench has {', '.join([*self._names, *self.devices])}.")
            raise error
        handle = self._register(
            Connection(session, address, self.lab.connect(self._names[address]))
        )
        if access_mode == AccessModes.exclusive_lock:
            self.lock(handle, Lock.exclusive, 0)
        return handle, self._succeed(handle)

    def close(self, session: int) -> StatusCode:
        for _, holders in self._locks.values():
            holders[:] = [holder for holder in holders if holder != session]
        return StatusCode(super().close(session))

    def get_attribute(self, session: int, attribute: Attribute) -> tuple[Any, StatusCode]:
        if attribute == Attribute.resource_manufacturer_name:
            return MANUFACTURER, StatusCode.success
        value, status = self._session(session).get_attribute(attribute)
        return value, self.handle_return_value(session, status)

    def set_attribute(self, session: int, attribute: Attribute, state: Any) -> StatusCode:
        status = self._session(session).set_attribute(attribute, state)
        return StatusCode(self.handle_return_value(session, status))

    def write(self, session: int, data: bytes) -> tuple[int, StatusCode]:
        if self._is_users(session):
            return tuple(super().write(session, data))
        end = self._connection(session).attrs[Attribute.send_end_enabled]
        self._use(session, type(self._connection(session).link).write, bytes(data), end)
        return len(data), self._succeed(session)

    def read(self, session: int, count: int) -> tuple[bytes, StatusCode]:
        """Return a slice of the reply. With none to come, time out at once instead of waiting."""
        if self._is_users(session):
            return tuple(super().read(session, count))
        connection = self._connection(session)
        attrs = connection.attrs
        seconds = attrs.get(Attribute.timeout_value, _USUAL_TIMEOUT_MS) / 1000
        if not connection.link.device.ready_within(seconds):
            raise VisaIOError(StatusCode.error_timeout)
        terminator = attrs[Attribute.termchar] if attrs[Attribute.termchar_enabled] else None
        data = self._use(session, Link.read, count, terminator)
        if not data:
            raise VisaIOError(StatusCode.error_timeout)
        if not connection.link.unread:
            return data, StatusCode.success
        if data[-1] == terminator:
            return data, StatusCode.success_termination_character_read
        return data, StatusCode.success_max_count_read

    def clear(self, session: int) -> StatusCode:
        if self._is_users(session):
            while self.sessions[session].device.read()[0]:
                pass
        else:
            self._use(session, Link.clear)
        return self._succeed(session)

    def flush(self, session: int, mask: int) -> StatusCode:
        return self._succeed(session)  # the library buffers nothing

    def gpib_control_ren(self, session: int, mode: int) -> StatusCode:
        return self._succeed(session)  # there is no front panel to lock out

    def read_stb(self, session: int) -> tuple[int, StatusCode]:
        return self._use(session, Link.serial_poll), self._succeed(session)

    def assert_trigger(self, session: int, protocol: int) -> StatusCode:
        self._use(session, Link.trigger)
        return self._succeed(session)

    def lock(
        self, session: int, lock_type: Lock, timeout: int, requested_key: str | None = None
    ) -> tuple[str, StatusCode]:
        device = self._connection(session).link.device
        key, holders = self._locks.get(device, ("", []))
        shared = lock_type == Lock.shared
        if not holders:
            key = (requested_key or f"epsmu{session}") if shared else ""
        elif session not in holders and not (shared and requested_key == key != ""):
            raise VisaIOError(StatusCode.error_resource_locked)
        self._locks[device] = (key, [*holders, session])
        return key, self._succeed(session)

    def unlock(self, session: int) -> StatusCode:
        _, holders = self._locks.get(self._connection(session).link.device, ("", []))
        if session not in holders:
            raise VisaIOError(StatusCode.error_session_not_locked)
        holders.remove(session)
        return self._succeed(session)

    def enable_event(
        self, session: int, event_type: EventType, mechanism: EventMechanism, context: None = None
    ) -> StatusCode:
        if event_type != EventType.service_request:
            raise VisaIOError(StatusCode.error_invalid_event)
        if mechanism != EventMechanism.queue:
            raise VisaIOError(StatusCode.error_nonsupported_mechanism)
        self._connection(session).awaits_service = True
        return self._succeed(session)

    def disable_event(self, session: int, event_type: EventType, mechanism: int) -> StatusCode:
        self._session(session).awaits_service = False
        return self._succeed(session)

    def wait_on_event(
        self, session: int, in_event_type: EventType, timeout: int
    ) -> tuple[EventType, None, StatusCode]:
        if not self._connection(session).awaits_service:
            raise VisaIOError(StatusCode.error_not_enabled)
        if not self._use(session, Link.requests_service):
            raise VisaIOError(StatusCode.error_timeout)
        return EventType.service_request, None, self._succeed(session)

    def _session(self, session: int) -> Any:
        if not isinstance(found := self.sessions.get(session), Session):
            raise VisaIOError(StatusCode.error_invalid_object)
        return found

    def _is_users(self, session: int) -> bool:
        return not isinstance(self._session(session), Connection)

    def _connection(self, session: int) -> Connection:
        if not isinstance(connection := self._session(session), Connection):
            raise VisaIOError(StatusCode.error_nonsupported_operation)
        return connection

    def _use(self, session: int, action: Callable[..., Result], *arguments: Any) -> Result:
        link = self._connection(session).link
        _, holders = self._locks.get(link.device, ("", ()))
        if holders and session not in holders:
            raise VisaIOError(StatusCode.error_resource_locked)
        try:
            with self.lab.lock:
                return action(link, *arguments)
        except Dropped:
            raise VisaIOError(StatusCode.error_connection_lost) from None

    def _succeed(self, session: int) -> StatusCode:
        return StatusCode(self.handle_return_value(session, StatusCode.success))


def resource_manager(lab: Laboratory) -> ResourceManager:
    """Return a pyvisa resource manager whose resources are the devices of `lab`."""
    library = Library(f"laboratory {next(_serial_numbers)}")  # pyvisa keeps one library a name
    library.host(lab)
    return ResourceManager(library)
