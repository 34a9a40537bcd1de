"""NUT's `ups.status`, on which other machines shut down.

    OL    on external power, or not known to be off it
    OB    in an outage, and whenever there is LB
    LB    the battery is not being fed, and is low or will be powered off within the reserve
    FSD   a real power-off has begun, other than by the button on external power

A client that last saw OB takes a gap for LB. So a short silence of the gauge changes nothing, but
that the time left runs on.
"""

from collections.abc import Sequence
from math import inf

from batteryd.model.events import BUTTON, Event, PowerOff
from batteryd.model.reading import Status
from batteryd.model.snapshot import Snapshot
from batteryd.modules.fault.poweroff import GRACE_S
from batteryd.modules.milestones import LOW_PCT, RECOVERED_PCT
from batteryd.modules.timing import Episode, passed

LONG_SILENCE_S = 300
_LEAST_LEAD_S = 70  # a secondary upsmon takes up to 35 s to act, and is left as long again
_LEAST_POINTS = 1  # before shutdown-percent, since a gauge may move by whole points
_SETTLING_S = 60  # before that, the time left may rest on one burst of load
_AFTER_ARMING_S = 30  # until the time left is that to the true cutoff again
_FSD_S = 60  # after its reason has gone: several of a client's polls


class UpsStatus:
    def __init__(self, *, powers_off: bool) -> None:
        self._powers_off = powers_off
        self._on_battery = self._unfed = self._evident = False
        self._heard_s = self._forced_s = self._disarmed_s = -inf
        self._empty_at_s = inf
        self._low = Episode()
        self._now, self._status = 0.0, Status.UNKNOWN
        self.remembered = False  # the gauge is silent, and its last values stand in
        self.stale = True

    def step(self, snapshot: Snapshot, events: Sequence[Event]) -> None:
        pack, now = snapshot.pack, snapshot.pack.sample.awake_s
        flow, heard = pack.sample.flow, pack.voltage_mv is not None
        if heard:
            left_s = pack.time_to_empty_s
            self._heard_s, self._empty_at_s = now, inf if left_s is None else now + left_s
        if heard or flow.on_battery is not None:
            self._on_battery = flow.on_battery is True
            sinking = flow.losing or (snapshot.fault.flat and flow.draining)
            self._unfed = self._on_battery or sinking
            self._evident = sinking or (flow.outage is not None and flow.outage.evident)
        self.remembered = not heard and not passed(now, self._heard_s, LONG_SILENCE_S)
        self.stale = not (heard or self.remembered or flow.on_battery is False)

        if not snapshot.settings.poweroff:
            self._disarmed_s = now
        self._low.begins(  # on no less evidence than the board wants for its own power-off
            self._evident and self._is_low(snapshot, LOW_PCT, 1),
            gone=self._low.active and not self._is_low(snapshot, RECOVERED_PCT, 2),
        )
        if snapshot.fault.standing:
            self._forced_s = now
        for event in events:
            if isinstance(event, PowerOff) and (event.reason != BUTTON or self._unfed):
                self._forced_s = now
        self._now, self._status = now, snapshot.shown.status

    @property
    def text(self) -> str:
        flags = {
            "FSD": self._powers_off and not passed(self._now, self._forced_s, _FSD_S),
            "OB" if self._on_battery or self._low.active else "OL": True,
            "CHRG": self._status is Status.CHARGING,
            "DISCHRG": self._status is Status.DISCHARGING and self._unfed,
            "LB": self._low.active,
        }
        return " ".join(flag for flag, raised in flags.items() if raised)

    def _is_low(self, snapshot: Snapshot, low_pct: int, reserves: int) -> bool:
        """While the power-off is disarmed the cutoff may be made up, and so the time left."""
        percent, settings = snapshot.shown.capacity, snapshot.settings
        if not self._unfed or (percent is not None and percent <= low_pct):
            return self._unfed
        now = snapshot.pack.sample.awake_s
        if not settings.poweroff or not passed(now, self._disarmed_s, _AFTER_ARMING_S):
            return False
        reserve_s = reserves * settings.fault.nut_reserve_s
        outage = snapshot.pack.sample.flow.outage
        too_early = outage is not None and not passed(outage.lasted_s, 0, _SETTLING_S)
        left_s = inf if too_early else self._empty_at_s - now
        return (
            snapshot.fault.flat
            or left_s <= reserve_s
            or _near_the_percentage(snapshot, left_s, reserve_s)
            or _near_the_timer(snapshot)
        )


def _near_the_percentage(snapshot: Snapshot, left_s: float, reserve_s: float) -> bool:
    """The time left is shared out evenly over the points that are left."""
    percent, limit = snapshot.pack.soc_pct, snapshot.settings.fault.shutdown_percent
    if percent is None or limit < 0:
        return False
    points = percent - limit
    return points <= _LEAST_POINTS or left_s * points / percent <= reserve_s


def _near_the_timer(snapshot: Snapshot) -> bool:
    """By at most half its length, so that a short outage stops nobody."""
    settings, outage = snapshot.settings.fault, snapshot.pack.sample.flow.outage
    if outage is None or not settings.shutdown_after_s:
        return False
    after_s = max(settings.shutdown_after_s, GRACE_S)
    lead_s = max(min(settings.nut_reserve_s, after_s / 2), _LEAST_LEAD_S)
    return passed(outage.lasted_s, 0, after_s - lead_s)
