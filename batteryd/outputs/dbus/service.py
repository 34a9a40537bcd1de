"""Publishes the battery on the system bus, through pydbus.

A property whose value is unknown is left out of `GetAll`, fails in `Get`, and is listed as
invalidated in `PropertiesChanged`: a stand-in number could be taken for a reading.
"""

import inspect
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

from gi.repository import Gio, GLib
from pydbus.method_call_context import MethodCallContext

from batteryd.model.drill import Observation
from batteryd.model.errors import UserError
from batteryd.model.events import Event, Milestone
from batteryd.model.ports import Controls
from batteryd.model.properties import PROPERTIES, State
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import log
from batteryd.outputs.dbus.interface import introspection_xml
from batteryd.outputs.dbus.methods import Methods, ServiceControls, unpacked
from batteryd.outputs.dbus.names import BATTERY, BUS_NAME, MILESTONES, OBJECT, REFUSED, SIGNALS
from batteryd.store.recent import Recent
from batteryd.system.dbus import Bus, glib_reason

_PROPERTIES = "org.freedesktop.DBus.Properties"
_TYPES = {row.dbus_name: row.signature for row in PROPERTIES} | {"UnderVoltage": "b"}
_MAKERS = {
    "b": GLib.Variant.new_boolean,
    "d": GLib.Variant.new_double,
    "i": GLib.Variant.new_int32,
    "s": GLib.Variant.new_string,
}
_NAMES = {row.name: row.dbus_name for row in PROPERTIES}
_DRIFTS = {row.name: row.drift for row in PROPERTIES if row.drift}
_DRIFT_S, _RESTING_DRIFT_S = 120, 600  # by when any change is told
_MAX_CALL_BYTES = 8192  # twice the longest text that any method takes


def _is_news(told: dict[str, Any], state: dict[str, Any]) -> bool:
    """A sensor's noise would wake every client with every reading, so it waits for other news."""
    for name, new in state.items():
        old = told[name]
        if new != old and (
            name not in _DRIFTS or None in (old, new) or abs(new - old) >= _DRIFTS[name]
        ):
            return True
    return False


def _values(snapshot: Snapshot, state: State) -> dict[str, object]:
    known = {_NAMES[name]: value for name, value in state.items() if value is not None}
    return {**known, "UnderVoltage": snapshot.fault.under_voltage}


def _variant(name: str, value: object) -> Any:
    """`GLib.Variant` takes several times as long, since it parses the type at each value."""
    return _MAKERS[_TYPES[name]](value)


def _dictionary(values: dict[str, object]) -> Any:
    """An a{sv}."""
    builder = GLib.VariantDict.new()
    for name, value in values.items():
        builder.insert_value(name, _variant(name, value))
    return builder.end()


def _release(invocation: Any) -> None:
    """GDBus hands over a reference that PyGObject never drops, and with it the whole message.

    Once its dispatch is over, any but the wrapper's own is that one.
    """
    if invocation is not None and invocation.__grefcount__ > 1:
        invocation._unref()


class DbusService:
    def __init__(
        self,
        controls: Controls,
        service: ServiceControls,
        recent: Callable[[], Recent],
        snapshot: Snapshot,
        state: State,
    ) -> None:
        self._methods = Methods(controls, service, recent, snapshot)
        self._latest = self._told = snapshot, state
        self._told_s = time.monotonic()
        self._interfaces = Gio.DBusNodeInfo.new_for_xml(introspection_xml()).interfaces
        self._results = {
            method.name: [argument.signature for argument in method.out_args]
            for interface in self._interfaces
            for method in interface.methods
        } | {"Get": ["v"], "GetAll": ["a{sv}"]}
        self._bus: Bus | None = None
        self._last_call: Any = None

    def attach(self, bus: Bus) -> None:
        # pydbus's own dispatcher cannot leave a property out, and logs each refusal as a crash.
        for interface in self._interfaces:
            bus.con.register_object(OBJECT, interface, self._dispatch, None, None)
        try:
            bus.request_name(BUS_NAME, allow_replacement=False)
        except (RuntimeError, GLib.Error) as error:
            remedy = f"stop any other batteryd, and install the bus policy {BUS_NAME}.conf"
            log.warning(f"not on D-Bus ({glib_reason(error)}): {remedy}")
        else:
            self._bus = bus

    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        self._methods.snapshot, self._latest = snapshot, (snapshot, state)
        for event in events:
            if isinstance(event, Milestone):
                self._emit(BATTERY, MILESTONES[event])
            elif signal := SIGNALS.get(type(event)):
                name, signature = signal
                self._emit(BATTERY, name, GLib.Variant(f"({signature})", tuple(event)))
        longest_s = _RESTING_DRIFT_S if snapshot.pack.sample.flow.resting else _DRIFT_S
        if events or _is_news(self._told[1], state) or time.monotonic() - self._told_s >= longest_s:
            self._tell_changes()

    def _tell_changes(self) -> None:
        told, new = _values(*self._told), _values(*self._latest)
        if new != told:
            self._told, self._told_s = self._latest, time.monotonic()
            changed = {name: value for name, value in new.items() if told.get(name) != value}
            invalidated = GLib.Variant.new_strv([name for name in told if name not in new])
            arguments = GLib.Variant.new_string(BATTERY), _dictionary(changed), invalidated
            self._emit(_PROPERTIES, "PropertiesChanged", GLib.Variant.new_tuple(*arguments))

    def _emit(self, interface: str, name: str, arguments: Any = None) -> None:
        if self._bus is not None:
            with suppress(GLib.Error):  # the bus has gone, which `SystemBus` reports
                self._bus.con.emit_signal(None, OBJECT, interface, name, arguments)

    def _dispatch(self, *call: Any) -> None:
        """GDBus has checked the member's name and arguments against the introspection data."""
        *_, interface, name, arguments, invocation = call
        _release(self._last_call)
        self._last_call = invocation
        self._answer(name, invocation, partial(self._call, interface, name, arguments, invocation))

    def _answer(self, name: str, invocation: Any, work: Callable[[], Any]) -> None:
        try:
            result = work()
            if isinstance(result, Future):  # it is answered on this thread, when it is done
                answer = partial(self._answer, name, invocation, result.result)
                result.add_done_callback(lambda _done: GLib.idle_add(answer))
                return
            if isinstance(result, Observation):
                result = unpacked(result)
            kinds = self._results[name]
            results = (result,) if len(kinds) == 1 else result or ()
            invocation.return_value(GLib.Variant(f"({''.join(kinds)})", results))
        except UserError as error:
            invocation.return_dbus_error(REFUSED, str(error))
        except PermissionError as error:
            invocation.return_dbus_error("org.freedesktop.DBus.Error.AccessDenied", str(error))
        except Exception as error:
            log.exception(f"D-Bus: {name} failed")
            invocation.return_dbus_error("org.freedesktop.DBus.Error.Failed", str(error))

    def _call(self, interface: str, name: str, packed: Any, invocation: Any) -> Any:
        if packed.get_size() > _MAX_CALL_BYTES:  # any user may call, so before any work
            problem = f"the arguments of {name} take over {_MAX_CALL_BYTES} bytes"
            raise UserError(problem, "send shorter ones")
        arguments = list(packed)
        if interface != _PROPERTIES:
            method = getattr(self._methods, name)
            if "dbus_context" in inspect.signature(method).parameters:
                arguments.append(MethodCallContext(invocation))
            return method(*arguments)
        values = _values(*self._latest) if arguments[0] in (BATTERY, "") else {}
        if name == "GetAll":
            return {key: _variant(key, value) for key, value in values.items()}
        if arguments[1] not in values:
            raise UserError(f"{arguments[1]} is not known now", "wait for PropertiesChanged")
        return _variant(arguments[1], values[arguments[1]])
