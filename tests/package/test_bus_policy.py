"""The installed policy, on a private bus that has the distribution's own defaults.

The name's owner answers everything, so whatever is refused here is refused by the bus.
"""

import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.machine import require, soon

from batteryd.outputs.dbus.interface import introspection_xml
from batteryd.outputs.dbus.names import BATTERY, BUS_NAME, OBJECT, TUNING

POLICY = Path(__file__).parents[2] / "systemd" / f"{BUS_NAME}.conf"
SYSTEM = Path("/usr/share/dbus-1/system.conf")
PROPERTIES = "org.freedesktop.DBus.Properties"
DENIED = "org.freedesktop.DBus.Error.AccessDenied"
ROOT, NOBODY = 0, 65534

CONNECT = f"""
import json, os, sys
from gi.repository import Gio, GLib
os.setuid(int(sys.argv[1]))
Flags, address = Gio.DBusConnectionFlags, os.environ["DBUS_SYSTEM_BUS_ADDRESS"]
flags = Flags.AUTHENTICATION_CLIENT | Flags.MESSAGE_BUS_CONNECTION
bus = Gio.DBusConnection.new_for_address_sync(address, flags)

def call(name, interface, member, body=None):
    message = Gio.DBusMessage.new_method_call(name, "{OBJECT}", interface, member)
    if body is not None:
        message.set_body(body)
    return bus.send_message_with_reply_sync(message, 0, 30_000)[0].get_error_name()

def own():
    driver = "org.freedesktop.DBus"
    return call(driver, driver, "RequestName", GLib.Variant("(su)", ("{BUS_NAME}", 0)))
"""
OWNER = """
def answer(bus, message, incoming):
    if not incoming or message.get_message_type() != Gio.DBusMessageType.METHOD_CALL:
        return message
    bus.send_message(Gio.DBusMessage.new_method_reply(message), 0)

bus.add_filter(answer)
print(own() or bus.get_unique_name(), flush=True)
GLib.MainLoop().run()
"""
CALLER = "print(json.dumps([call(*target) for target in json.loads(sys.argv[2])]))"


def methods_of(interface):
    found = ElementTree.fromstring(introspection_xml()).findall(f"*[@name='{interface}']/method")
    assert found
    return [(interface, method.get("name")) for method in found]


READING = [
    *methods_of(BATTERY),
    (PROPERTIES, "Get"),
    (PROPERTIES, "GetAll"),
    ("org.freedesktop.DBus.Introspectable", "Introspect"),
    ("org.freedesktop.DBus.Peer", "Ping"),
]
CHANGING = [
    *methods_of(TUNING),
    *((None, member) for _, member in methods_of(TUNING)),
    (PROPERTIES, "Set"),
    ("org.batteryd.AddedLater1", "Anything"),
]


@pytest.fixture
def bus(machine):
    require(SYSTEM.exists(), SYSTEM)
    defaults = [
        ElementTree.tostring(p, "unicode") for p in ElementTree.parse(SYSTEM).iter("policy")
    ]
    parts = ["<listen>unix:path={socket}</listen>", *defaults, f"<include>{POLICY}</include>"]
    machine.start_bus(f"<busconfig>{''.join(parts)}</busconfig>")
    return machine


@pytest.fixture
def owner(bus):
    """Its unique name."""
    bus.start("owner.log", sys.executable, "-c", CONNECT + OWNER, ROOT)
    name = soon(lambda: bus.log("owner.log")).strip()
    assert name.startswith(":"), name
    return name


def errors(bus, uid, calls, name=BUS_NAME):
    targets = json.dumps([(name, *call) for call in calls])
    done = bus.run(sys.executable, "-c", CONNECT + CALLER, uid, targets)
    assert done.returncode == 0, done.stderr
    return dict(zip(calls, json.loads(done.stdout), strict=True))


def test_anyone_may_read(bus, owner):
    assert errors(bus, NOBODY, READING) == dict.fromkeys(READING)


def test_only_root_may_change_anything_even_by_a_call_that_names_no_interface(bus, owner):
    assert errors(bus, ROOT, CHANGING) == dict.fromkeys(CHANGING)
    for name in (BUS_NAME, owner):
        assert errors(bus, NOBODY, CHANGING, name) == dict.fromkeys(CHANGING, DENIED)


def test_an_ordinary_user_cannot_stand_in_for_the_daemon(bus):
    assert bus.run(sys.executable, "-c", CONNECT + "print(own())", NOBODY).stdout.strip() == DENIED
