"""The reasons to power off. All that there is to know of one is in its class.

Each looks at every sample and answers with a `Verdict`: an explanation while the reason stands,
and `gone` when its cause is clearly over, so that it may be announced again. The order of
`REASONS` decides between those that begin at once.

Each also names the limits that the battery has `reached`, whatever the flow or the uptime, so that
a setting which could stop the board needs --force. A limit's key holds the settings that bear on
it: changing one counts as reaching the limit anew.
"""

from abc import abstractmethod
from collections.abc import Iterator
from math import inf
from typing import ClassVar, NamedTuple

from batteryd.model.reading import Break, Contact, PackState, Sample, temperatures_dc
from batteryd.model.settings import FaultSettings, Settings
from batteryd.modules.fault.cutoff import Cutoff
from batteryd.modules.fault.sag import Sag
from batteryd.modules.lifetime import Perishable, expire
from batteryd.modules.timing import Hold, Streak, passed

GRACE_S = 60  # after the start, so that a flat board on a charger is not caught in a boot loop
READINGS = 3
SINKING_MV, SINKING_S = 50, 10
COOLED_DC = 50
RECOVERED_POINTS = LOST_POINTS = 2


class Evidence(NamedTuple):
    now: float
    sample: Sample
    pack: PackState
    cutoff: Cutoff
    sag: Sag
    settings: FaultSettings
    fresh: bool
    settled: bool  # the grace after the start is over


class Verdict(NamedTuple):
    explanation: str | None = None
    gone: bool = False


Limits = Iterator[tuple[object, str]]  # a key, and how things stand in words

_WAIT, _GONE = Verdict(), Verdict(gone=True)


class Reason(Perishable):
    name: ClassVar[str]

    def forget(self) -> None:
        """Some remember nothing."""

    @abstractmethod
    def judge(self, e: Evidence) -> Verdict: ...

    def reached(self, e: Evidence, settings: Settings) -> Limits:
        return iter(())


class _UnderVoltage(Reason):
    name = "under-voltage"

    def forget(self) -> None:
        self._sinking = Hold()

    def judge(self, e: Evidence) -> Verdict:
        confirmed_mv, lowest_mv, flow = e.cutoff.confirmed_mv, e.cutoff.lowest_mv, e.sample.flow
        if confirmed_mv is None or lowest_mv is None or not e.cutoff.is_low(e.settings):
            self._sinking.forget()
            return Verdict(gone=not e.cutoff.announced)
        sinking = self._sinking.lasted(lowest_mv <= confirmed_mv - SINKING_MV, e.now, SINKING_S)
        if e.sag.waits:
            return _WAIT
        # With only a voltage, a step down that stays down is all the evidence that there will be.
        stayed_down = e.sag.outlasted and e.pack.current_ma is None and flow.on_battery is not False
        if (flow.draining or stayed_down) and e.settled and not e.sample.miscounted:
            return Verdict(f"the battery ran down to {confirmed_mv:.0f} mV per cell. Charge it.")
        if sinking:
            return Verdict(
                f"the battery ran down to {confirmed_mv:.0f} mV per cell and kept falling, to "
                f"{lowest_mv:.0f} mV. Charge it. If a charger was connected, it is too weak."
            )
        return _WAIT

    def reached(self, e: Evidence, settings: Settings) -> Limits:
        s, lowest_mv = e.settings, e.cutoff.lowest_mv
        if lowest_mv is None:
            return
        for mv in s.vol_cutoff_normal, e.cutoff.in_use_mv(s), s.vol_cutoff_sleep:
            if lowest_mv < mv:
                yield f"{mv} mV", f"the cell is at {lowest_mv:.0f} mV, under a cutoff of {mv} mV"
        if lowest_mv < s.brownout_mv:
            yield ("brown-out", s.brownout_mv), f"the cell is under that, at {lowest_mv:.0f} mV"
        if e.cutoff.is_low(s) or lowest_mv < e.cutoff.in_use_mv(s):
            key = s.vol_cutoff_filter_cnt, s.sag_s, _overrules_the_line(e, settings)
            yield key, "the cell is under its cutoff"


class _Overheat(Reason):
    name = "overheat"
    ended_by = Break.SWAP

    def forget(self) -> None:
        self._hot = (Streak(), Streak())  # by cell, like the next
        self._coolest_dc = [inf, inf]  # a sensor that was never cooler is broken, not hot

    def judge(self, e: Evidence) -> Verdict:
        limit_dc = e.settings.shutdown_temp or inf
        expire(e.sample.breaks, *self._hot)
        for k, cell in enumerate(e.sample.cells):
            temp_dc, hot = cell.reading.temp_dc, self._hot[k]
            if cell.contact is not Contact.LIVE:
                hot.forget()
            if temp_dc is None:
                continue
            if cell.fresh:
                self._coolest_dc[k] = min(self._coolest_dc[k], temp_dc)
                hot.add(self._coolest_dc[k] < limit_dc <= temp_dc, e.now)
            if hot.count >= READINGS:
                return Verdict(
                    f"the battery reached {temp_dc / 10:.1f} °C (batteryd,shutdown-temp is "
                    f"{limit_dc}). Let it cool, and find out why before charging it."
                )
        hottest = _hottest_dc(e.sample)
        return _GONE if hottest is not None and hottest < limit_dc - COOLED_DC else _WAIT

    def reached(self, e: Evidence, settings: Settings) -> Limits:
        if 0 < (limit_dc := e.settings.shutdown_temp) <= (temp_dc := _hottest_dc(e.sample) or 0):
            yield f"{limit_dc} dC", f"the battery is at {temp_dc / 10:.1f} °C"


class _Percent(Reason):
    """A board that starts at or under its limit waits, or it would be caught in a boot loop."""

    name = "percent"

    def __init__(self) -> None:
        super().__init__()
        self._started = self._had_power = False
        self._first_percent: float | None = None  # while it waits

    def forget(self) -> None:
        self._low = Streak()

    def judge(self, e: Evidence) -> Verdict:
        limit, percent, flow = e.settings.shutdown_percent, e.pack.soc_pct, e.sample.flow
        if percent is None:
            return _WAIT
        if not self._started:
            self._started, self._first_percent = True, percent if percent <= limit else None
        self._had_power |= flow.on_battery is False
        if self._first_percent is not None and (
            (self._had_power and flow.on_battery)
            or not self._first_percent - LOST_POINTS < percent <= limit
        ):
            self._first_percent = None
        if e.fresh:
            self._low.add(percent <= limit and flow.draining, e.now)
        unfed = flow.losing or (flow.outage is not None and flow.outage.evident)
        if self._low.count >= READINGS and unfed and e.settled and self._first_percent is None:
            return Verdict(
                f"the battery ran down to {percent:.0f}% (batteryd,shutdown-percent is {limit}). "
                "Charge it."
            )
        return Verdict(gone=percent > limit + RECOVERED_POINTS or Break.CHARGE in e.sample.breaks)

    def reached(self, e: Evidence, settings: Settings) -> Limits:
        limit, percent = e.settings.shutdown_percent, e.pack.soc_pct
        if percent is not None and percent <= limit:
            yield (
                (f"{limit}%", _overrules_the_line(e, settings)),
                f"the battery is at {percent:.0f}%",
            )
        elif (
            low := min((s.percent for s in e.pack.shares if s.percent is not None), default=inf)
        ) <= limit:
            # Other weights could make the lower cell's percentage the pack's.
            yield settings.pack, f"one cell is at {low:.0f}%"


class _Timer(Reason):
    name = "timer"

    def judge(self, e: Evidence) -> Verdict:
        outage, after_s = e.sample.flow.outage, max(e.settings.shutdown_after_s, GRACE_S)
        if (
            outage is None
            or not e.settings.shutdown_after_s
            or not passed(outage.lasted_s, 0, after_s)
        ):
            return _GONE
        if not outage.evident:
            return _WAIT
        return Verdict(
            f"the board ran on battery for {after_s} s (batteryd,shutdown-after-s). "
            "Restore external power."
        )

    def reached(self, e: Evidence, settings: Settings) -> Limits:
        outage, after_s = e.sample.flow.outage, e.settings.shutdown_after_s
        if outage is not None and 0 < after_s <= outage.lasted_s + GRACE_S:
            yield f"{after_s} s", f"the board has been on battery for {outage.lasted_s:.0f} s"
        if after_s and _overrules_the_line(e, settings):
            yield "timer", "that would start the timer, although external power is sensed"


class _GaugeSilent(Reason):
    name = "gauge-silent"
    ended_by = Break.SLEEP | Break.SWAP | Break.CHARGE

    def forget(self) -> None:
        self._empty_at: float | None = None

    def judge(self, e: Evidence) -> Verdict:
        if e.fresh:
            left_s = e.pack.time_to_empty_s if e.sample.flow.draining else None
            self._empty_at = None if left_s is None else e.now + left_s
        if e.fresh or Break.SILENCE not in e.sample.breaks or self._empty_at is None:
            return _GONE
        if not e.settings.shutdown_silent or not passed(e.now, self._empty_at, 0):
            return _WAIT
        return Verdict(
            "the gauge stopped answering on battery, and the time that was left then has run "
            "out. Charge the battery and check the gauge's wiring."
        )


REASONS: tuple[type[Reason], ...] = (_UnderVoltage, _Overheat, _Percent, _Timer, _GaugeSilent)


def _hottest_dc(sample: Sample) -> float | None:
    return max(temperatures_dc(sample.cells), default=None)


def _overrules_the_line(e: Evidence, settings: Settings) -> bool:
    """A script that tells of an outage is believed, unless the board itself senses power."""
    return settings.charger_state == "discharging" and e.sample.flow.sensed is True
