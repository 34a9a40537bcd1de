"""Carries out a power-off: the hooks first, and then the real thing, if that is allowed."""

import asyncio
from functools import partial

from batteryd.model.errors import reason
from batteryd.model.events import BUTTON, EXTERNAL, PowerOff
from batteryd.model.snapshot import Snapshot
from batteryd.model.trouble import log
from batteryd.outputs.hooks import Hooks
from batteryd.system import power
from batteryd.system.lane import ThreadLane, aside, within
from batteryd.system.logind import Logind

_HURRIED = ("under-voltage", "overheat", "gauge-silent", BUTTON)
_FLAT_PCT = 5  # from here down, any other power-off is in a hurry too
_BUTTON_S = 30  # an X728 waits some 50 s for its handshake, of which the last stage needs 20
_SETTING_S = 2


class Shutdown:
    def __init__(self, logind: Logind, hooks: Hooks | None, *, real: bool) -> None:
        self._logind, self._hooks, self._real = logind, hooks, real
        self._asked = False
        self._deadline_s = 0
        self._asking = asyncio.Lock()

    async def power_off(self, event: PowerOff, snapshot: Snapshot) -> None:
        await self._run_hooks(event)
        if self._real:
            self._deadline_s = _deadline_for(event, snapshot) or self._deadline_s
        await self._set_deadline()  # also for a shutdown that is under way already
        if event.reason == EXTERNAL:
            return
        if self._real:
            await self.insist()
        else:
            log.warning("the board stays on: this daemon was told not to power it off")

    async def insist(self) -> None:
        """Ask for the shutdown, unless an earlier request is still taking its course."""
        if not self._real or self._asking.locked():
            return
        async with self._asking:
            if self._asked and await power.has_begun(self._methods(), ThreadLane):
                return
            if self._asked:
                log.warning(
                    "no shutdown is under way and a reason stands, so it is asked for again"
                )
                await self._set_deadline()
            self._asked = True
            await power.power_off(self._methods(), ThreadLane)

    def reboot(self) -> None:
        def ask() -> None:
            try:
                power.run_command("reboot")
            except OSError as error:
                log.error(f"the board did not reboot: {reason(error)}")

        log.warning(
            f"the UPS's button asks for a reboot{'' if self._real else ', which is not allowed'}"
        )
        if self._real:
            aside(ask)

    def block_sleep(self, blocked: bool) -> None:
        """It is blocked for as long as any reason stands, and a deadline lasts as long."""
        self._logind.block_sleep(blocked and self._real)
        if not blocked:
            self._deadline_s = 0

    async def _set_deadline(self) -> None:
        if self._deadline_s:
            setting = aside(partial(power.set_deadline, self._deadline_s))
            if await within(setting, _SETTING_S) and isinstance(setting.result(), Exception):
                log.warning(f"the shutdown has no deadline: {setting.result()}")

    async def _run_hooks(self, event: PowerOff) -> None:
        try:
            if self._hooks is not None:
                await self._hooks.before_power_off(event)
        except Exception as error:
            log.error(f"the power-off hooks could not be run: {reason(error)}")

    def _methods(self) -> power.PowerOffMethods:
        return power.PowerOffMethods(
            logind=self._logind.power_off,
            command=partial(power.run_command, "poweroff"),
            kernel=power.call_kernel,
            has_begun=lambda: self._logind.shutting_down or power.init_is_stopping(),
        )


def _deadline_for(event: PowerOff, snapshot: Snapshot) -> int:
    """0 is none."""
    deadline_s, percent = snapshot.settings.fault.shutdown_deadline_s, snapshot.shown.capacity
    if event.reason == BUTTON:
        deadline_s = min(deadline_s, _BUTTON_S)
    flat = percent is not None and percent <= _FLAT_PCT
    return deadline_s if flat or event.reason in _HURRIED else 0
