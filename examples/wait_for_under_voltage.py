#!/usr/bin/env python3
"""Wait until batteryd announces under-voltage, say so, and exit."""

from gi.repository import GLib
from pydbus import SystemBus


def on_signal(active, voltage_mv, cutoff_mv):
    if active:
        print(f"BATTERY_UNDER_VOLTAGE: {voltage_mv} mV is under {cutoff_mv} mV")
        loop.quit()


loop = GLib.MainLoop()
battery = SystemBus().get("org.batteryd.Battery1")
battery.BATTERY_UNDER_VOLTAGE.connect(on_signal)
loop.run()
