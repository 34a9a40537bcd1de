"""A D-Bus client that prints the time of each BATTERY_UNDER_VOLTAGE that it is called back for."""

import time

from gi.repository import GLib
from pydbus import SystemBus

battery = SystemBus().get("org.batteryd.Battery1")
battery.BATTERY_UNDER_VOLTAGE.connect(lambda active, *_: active and print(time.monotonic()))
print("listening")
GLib.MainLoop().run()
