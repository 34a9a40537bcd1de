"""Controllers that are GPIO lines.

Source: Geekworm's scripts and wiki, and one owner's timings of an X728 V1.
"""

from dataclasses import replace

from batteryd.controllers.base import Controller
from batteryd.model.control import Charging

_PRESS_S = 3  # under 1.5 s asks for a reboot, and over 6.4 s cuts at once


class ChargeInhibit(Controller):
    """A line that stops the charger while it is active."""

    def set_charging(self, order: Charging) -> None:
        self.ports.drive(self.spec.line("gpios"), active=order.held)


class X728Handshake(Controller):
    """Its button, or a line that imitates it, makes the board raise `request`.

    The board then waits some 50 s for `booted` to fall, and cuts the power 5 s later. Without a
    press it cuts nothing. A jumper decides whether it starts again.
    """

    def start(self) -> None:
        self.ports.drive(self.spec.line("booted-gpios"), active=True)

    def shut_down(self, wake_percent: int | None) -> None:
        ports, button = self.ports, self.spec.line("button-gpios")
        self.start()
        if not self.is_cutting():
            ports.drive(button, active=True)
            try:
                ports.pause(_PRESS_S)
            finally:
                ports.drive(button, active=False)
        booted = self.spec.line("booted-gpios")  # its pull must hold it down once it is let go
        pulled = replace(booted, bias="pull-up" if booted.active_low else "pull-down")
        ports.drive(pulled, active=False)

    def is_cutting(self) -> bool:
        try:
            return self.ports.is_active(self.spec.line("request-gpios"))
        except OSError:
            return False
