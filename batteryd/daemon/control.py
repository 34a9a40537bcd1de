"""Keeps the controllers in step with the charge limit, and the plan ready for the last moment."""

import asyncio
from contextlib import suppress
from functools import partial
from math import inf

from batteryd.controllers.base import Controller
from batteryd.controllers.last_moment import let_charge
from batteryd.daemon.platform import Platform
from batteryd.model.board import KERNEL_SUPPLY
from batteryd.model.control import LONGEST_SHUTDOWN_S, Ability, Charging, Plan, abilities_of
from batteryd.model.errors import reason
from batteryd.model.events import BUTTON, EXTERNAL, PowerOff
from batteryd.model.reading import Flow
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import Trouble
from batteryd.modules.timing import passed
from batteryd.system.lane import within

_WAKE_POINTS = 5  # above shutdown-percent
_AGAIN_S = 300  # a controller that resets forgets its order
_RETRY_S = 10
_CANCELLED_S = 180  # with no shutdown announced, a reason that has been gone this long is over
_CLOSING_S = 3


class Control:
    """After a reload it takes over the holds that the one from `before` could not end."""

    def __init__(self, platform: Platform, before: "Control | None") -> None:
        self._platform = platform
        held = [link.controller.spec for link in before._links if link.limited] if before else []
        self._links: list[_Link] = [
            _Link(each, limited=each.spec in held) for each in platform.controllers
        ]
        # Like `can_limit`, but true of a kernel's driver before that has been asked.
        self.may_limit = Ability.CHARGING in abilities_of(c.spec for c in platform.controllers)
        self._lane = platform.control_lane("control") if self._links else None
        self._job: asyncio.Future[bool | Exception] | None = None
        self._sent: tuple[Charging, bool] | None = None
        self._due_s = 0.0
        self._begun, self._stood_s = Plan(), 0.0  # the power-off that batteryd has begun
        self._plan: tuple[Plan, bool] | None = None

    @property
    def can_limit(self) -> bool:
        return any(link.can_limit for link in self._links)

    def begin(self, event: PowerOff, flow: Flow, now: float) -> None:
        """Overheat outranks batteryd's other reasons, and they outrank another program's."""
        begun = self._begun.reason
        if event.reason == BUTTON or begun == "overheat" or (begun and event.reason == EXTERNAL):
            return
        sensed = flow.sensed is False and flow.on_battery is True and not flow.wrong_sign
        reboot = sensed and event.reason not in ("overheat", EXTERNAL)
        self._begun, self._stood_s = Plan(reason=event.reason, reboot_on_power=reboot), now

    def step(self, snapshot: Snapshot, order: Charging, now: float) -> None:
        settings, flow = snapshot.settings, snapshot.pack.sample.flow
        lasts_s = LONGEST_SHUTDOWN_S if self._platform.shutting_down() else _CANCELLED_S
        if (standing := snapshot.fault.standing) is not None:
            self._stood_s = now
            if self._begun.reason is None:  # as after a reload
                self.begin(standing, flow, now)
        elif passed(now, self._stood_s, lasts_s):
            self._begun = Plan()
        plan = self._begun._replace(
            armed=bool(settings.fault.power_control),
            outage=flow.outage is not None,
            wake_percent=min(max(settings.fault.shutdown_percent, 0) + _WAKE_POINTS, 100),
            refuted=flow.sensed is False and not flow.on_battery,
        )
        limited = order.thresholds is not None or any(link.limited for link in self._links)
        if (plan, limited) != self._plan:  # before the order, so that a crash can undo that
            self._plan = plan, limited
            self._platform.leave_plan(plan, limited)
        self._send(order, plan.armed, now)

    async def settled(self, patience_s: float) -> None:
        if self._job is not None:
            await within(self._job, patience_s)

    def close(self) -> None:
        if self._plan is not None:  # for its date
            self._platform.leave_plan(*self._plan)
        if self._lane is not None:
            self._lane.submit(self._release)
            self._lane.close(_CLOSING_S)

    def _send(self, order: Charging, armed: bool, now: float) -> None:
        if self._lane is None or (self._job is not None and not self._job.done()):
            return
        if self._job is not None and self._job.result() is not True:
            self._due_s = min(self._due_s, now + _RETRY_S)
        self._job = None
        if (order, armed) != self._sent or now >= self._due_s:
            self._sent = order, armed
            self._due_s = now + _AGAIN_S if order.thresholds else inf
            self._job = self._lane.submit(partial(self._tell_all, order, armed))

    def _tell_all(self, order: Charging, armed: bool) -> bool:
        return all([link.tell(order, armed=armed) for link in self._links])  # noqa: C419

    def _release(self) -> None:
        for link in self._links:
            link.limited = link.limited and not let_charge(link.controller)
        for link in self._links:
            with suppress(OSError):
                link.controller.ports.close()


class _Link:
    """One controller, on the control lane."""

    def __init__(self, controller: Controller, *, limited: bool) -> None:
        self.controller = controller
        # Whether a kernel's driver can is found out on the lane, since asking it may block.
        self.can_limit = controller.spec.compatible != KERNEL_SUPPLY and controller.can_limit()
        self.limited = limited  # by batteryd, which must then undo it
        self._started = False
        self._trouble = Trouble(f"{controller.spec.compatible} takes its orders again")

    def tell(self, order: Charging, *, armed: bool) -> bool:
        controller = self.controller
        # A kernel's thresholds may be another program's, and stay until batteryd has set some.
        anyway = armed and self.can_limit and controller.spec.compatible != KERNEL_SUPPLY
        try:
            self.can_limit = controller.can_limit()
            if armed and not self._started:
                controller.start()
                self._started = True
            self.limited |= self.can_limit and order.thresholds is not None
            if self.limited or anyway:
                controller.set_charging(order)
            self.limited &= order.thresholds is not None
        except OSError as error:
            self.limited |= anyway  # an earlier daemon's hold may still be in force
            name = controller.spec.compatible
            self._trouble.begin(f"{name} does not take its orders ({reason(error)}); still trying")
            return False
        self._trouble.end()
        return True
