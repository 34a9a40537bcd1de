"""What is done at the last moment of a power-off, when the file systems are safe.

the power-off                                 the output   when power returns
batteryd's, and power is back meanwhile       stays on     the board reboots at once
for overheat                                  is cut       it stays off
batteryd's for another reason                 is cut       it starts
anyone else's, in an outage                   is cut       it starts
anyone else's, on external power or unknown   is cut       it stays off

A cut that is counting down already would hit the board as it boots, so then there is no reboot.
"""

from collections.abc import Callable, Sequence
from functools import partial

from batteryd.controllers.base import Controller
from batteryd.model.control import Charging, Plan
from batteryd.model.errors import reason
from batteryd.model.trouble import log

_TRIES = 3
_STEADY_S = 1  # power that flickers is not back


def last_moment(
    plan: Plan,
    controllers: Sequence[Controller],
    lines_online: Callable[[], bool | None],
    pause: Callable[[float], None],
) -> bool:
    """True if the board should reboot, and then nothing has been armed."""
    if not plan.armed:
        return False

    def online() -> bool | None:
        answers = [_attempt(ask) for ask in (lines_online, *(c.online for c in controllers))]
        return True if True in answers else False if False in answers else None

    now_online = online()
    if plan.reboot_on_power and now_online:
        pause(_STEADY_S)
        if online() and not any(_attempt(c.is_cutting) for c in controllers):
            return True
    in_outage = plan.outage if now_online is None or plan.refuted else not now_online
    restart = plan.reason != "overheat" if plan.reason else in_outage
    for controller in controllers:
        _insist(controller, partial(controller.shut_down, plan.wake_percent if restart else None))
    return False


def let_charge(controller: Controller) -> bool:
    """Whether it took the order."""
    return _insist(controller, partial(controller.set_charging, Charging()))


def _attempt(ask: Callable[[], bool | None]) -> bool | None:
    try:
        return ask()
    except OSError:
        return None


def _insist(controller: Controller, job: Callable[[], None]) -> bool:
    for tries_left in reversed(range(_TRIES)):
        try:
            job()
        except OSError as error:
            if not tries_left:
                log.error(f"{controller.spec.compatible} was not told: {reason(error)}")
        else:
            return True
    return False
