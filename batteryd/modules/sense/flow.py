"""The one place that decides whether the board is on battery, and which way the charge goes.

The *signal* is a write to `charger/state`, else a line, a controller's flag or a kernel supply.
What the *pack* shows is in `evidence.py`.

    signal     the pack                          on_battery   status
    online     keeps losing: report 1005         0            Discharging
    online     anything else                     0            the signal's
    lost       gains or stays full: report 1006  unknown      as with no signal
    lost       anything else, or is silent       1            Discharging
    none       wobbles, and loses on the whole   0            Discharging
    none       shows an outage                   1            Discharging
    none       gains, or carries no current      0            Charging, or Not charging
    none       shows nothing                     unknown      Not charging if full, else Discharging
    none       is silent                         unknown

A pack that has gained nothing for an hour is Not charging, whatever said Charging. So is one
that is held at a charge limit, which never counts as losing.
"""

from collections.abc import Sequence
from math import inf

from batteryd.model.board import CellSpec
from batteryd.model.control import Charging
from batteryd.model.events import Event
from batteryd.model.reading import (
    Break,
    Cell,
    Contact,
    Flow,
    Outage,
    Status,
    fresh_cells,
    live_cells,
)
from batteryd.modules.lifetime import Perishable, expire
from batteryd.modules.sense.evidence import PackEvidence
from batteryd.modules.sense.signals import FALSE_LOSS, LOSING_ON_POWER, ChargerSignals, LossCheck
from batteryd.modules.timing import Episode, Hold

_OUTRUN_S = 30  # of draining on external power, and the status is Discharging
_LOSING_S = 120
_UNSEEN_S = 600  # an outage that the readings have not shown for this long is over


class FlowTracker:
    def __init__(self, cells: Sequence[CellSpec]) -> None:
        self.signals = ChargerSignals()
        self.limit = Charging()  # as the charger has been told
        self.limit_set = False  # also while it is lifted, as in a sleep
        self.pack = PackEvidence(cells)
        self.charged = False  # whether the last step saw a `Break.CHARGE`
        self._loss, self._clock = LossCheck(), _OutageClock()
        self._outrun, self._short = Hold(), Hold()
        self._losing, self._false_loss = Episode(), Episode()
        self._external: bool | None = None
        self._disbelieved = False  # the signal's "lost"
        self._borne_out = True  # and whether the last reading left no doubt of it
        self._held = False
        self._live: list[bool] = []
        self._slept = False  # since the last reading

    def step(
        self,
        cells: Sequence[Cell],
        written: Status | None,
        now: float,
        breaks: Break,
        events: list[Event],
    ) -> Flow:
        pack, live = self.pack, live_cells(cells)
        if breaks:
            self._expire(breaks, now)
        if live and (which := [cell.contact is Contact.LIVE for cell in cells]) != self._live:
            if self._live:  # the mean of other cells is another voltage
                pack.expire(Break.SWAP)
            self._live = which
        signals = self.signals.beside(cells)
        external = self._external_by(written or signals.status(idle=False))
        self.charged = False
        if fresh := fresh_cells(live):
            self._take(live, now, events)

        losing = self._is_losing(now, events)
        believed = None if self._disbelieves(events) else external
        on_battery = pack.on_battery if believed is None else not believed
        self.charged |= on_battery is False and not (losing or pack.current.wobbles)
        fed = on_battery is False or self._disbelieved
        on_battery = None if self._disbelieved else on_battery
        if live:
            self._borne_out = not self._loss.doubted
        draining = pack.draining
        if pack.has_current:
            draining |= pack.current.flowing_out and (believed is False or losing)
        elif live:
            draining |= believed is False and self._borne_out

        began_s, evident = pack.began_s, draining
        if believed is False:
            # A silent gauge does not hold the timer up, but a reading that is yet to come does.
            began_s, evident = now, self._borne_out and (bool(live) or Break.SILENCE in breaks)
        said = written or signals.status(idle=pack.current.status is Status.NOT_CHARGING)
        if said is Status.FULL and self.limit_set:  # a limit teaches nothing about full
            said = Status.NOT_CHARGING
        status = self._status(None if believed is None else said, draining, losing, now)
        idle = status in (Status.FULL, Status.NOT_CHARGING) and on_battery is False and pack.full
        stirring = draining or (pack.current.stirring if pack.has_current else pack.dropped)
        # With fewer readings, a cell that settles would pass for one that drains.
        stirring |= not (pack.has_current or pack.voltage.still)
        return Flow(
            status=status,
            draining=draining,
            external=external,
            charger_status=said,
            dropped=pack.dropped,
            on_battery=on_battery,
            outage=self._clock.step(
                False if fed else on_battery, began_s, now, seen=bool(live), evident=evident
            ),
            losing=losing,
            sensed=signals.online,
            wrong_sign=pack.wrong_sign,
            resting=idle and not stirring and len(fresh) == len(cells),
        )

    def _expire(self, breaks: Break, now: float) -> None:
        self.pack.expire(breaks)
        expire(breaks, self._loss, self._clock, self._outrun, self._short)
        self._slept |= Break.SLEEP in breaks
        if self._slept and Break.SILENCE in breaks:  # nothing will tell whether it was charged
            self._slept = False
            self._clock.restart(now)

    def _external_by(self, said: Status | None) -> bool | None:
        external = None if said is None else said is not Status.DISCHARGING
        if external != self._external:
            self._external, self._disbelieved, self._borne_out = external, False, True
            self._outrun, self._short = Hold(), Hold()
            self.pack.power_came_or_went(came=bool(external))
        elif external and self.limit.held != self._held:  # to the pack, that is much the same
            self.pack.power_came_or_went(came=True)
        self._held = self.limit.held
        return external

    def _take(self, live: list[Cell], now: float, events: list[Event]) -> None:
        pack, self._slept = self.pack, False
        self.charged = pack.add(live, now, events)
        if self.charged:
            self._clock.restart(now)
        assert pack.level is not None
        if self._external is False:
            self._loss.check(pack, pack.level, now)
        else:
            self._loss.watch(pack.level, now)

    def _is_losing(self, now: float, events: list[Event]) -> bool:
        pack, external = self.pack, bool(self._external) and not self.limit.held
        if pack.has_current:
            losing = self._short.lasted(
                (external or pack.current.wobbles) and pack.current.losing, now, _LOSING_S
            )
        else:
            losing = external and pack.on_battery is True
        # A supply that only just fails to keep up is reported once, and not at every turn.
        if self._losing.begins(
            losing and external, gone=not external or (pack.full and not losing)
        ):
            events.append(LOSING_ON_POWER)
        return losing

    def _disbelieves(self, events: list[Event]) -> bool:
        """Once refuted, "lost" counts again only when the pack itself shows an outage."""
        says_lost = self._external is False
        refuted = self._disbelieved or self._loss.refuted
        self._disbelieved = says_lost and refuted and not self.pack.on_battery
        if self._false_loss.begins(self._disbelieved, gone=not says_lost):
            events.append(FALSE_LOSS)
        return self._disbelieved

    def _status(self, said: Status | None, draining: bool, losing: bool, now: float) -> Status:
        current = self.pack.current
        outrun = self._outrun.lasted(current.flowing_out, now, _OUTRUN_S) and draining
        if said is Status.DISCHARGING or losing:
            return Status.DISCHARGING
        if said is not None and self.limit.held:
            return Status.NOT_CHARGING
        if said is not None and outrun:
            return Status.DISCHARGING if current.direction < 0 else Status.NOT_CHARGING
        status = said or self.pack.status
        return Status.NOT_CHARGING if status is Status.CHARGING and self.pack.stalled else status


class _OutageClock(Perishable):
    """An outage outlasts a sleep, a silence and some doubt, but not a sign of power."""

    ended_by = Break.SWAP

    def forget(self) -> None:
        self._began_s: float | None = None
        self._earliest_s = -inf  # no outage can have begun before power was last there
        self._unseen = Hold()

    def restart(self, now: float) -> None:
        self._began_s, self._earliest_s = None if self._began_s is None else now, now

    def step(
        self, on_battery: bool | None, began_s: float, now: float, *, seen: bool, evident: bool
    ) -> Outage | None:
        unseen = self._unseen.lasted(on_battery is None and seen, now, _UNSEEN_S)
        if self._began_s is not None and (on_battery is False or unseen):
            self._began_s, self._earliest_s = None, now
        elif self._began_s is None and on_battery:
            self._began_s = max(began_s, self._earliest_s)
        if self._began_s is None:
            return None
        return Outage(now - self._began_s, evident and on_battery is True)
