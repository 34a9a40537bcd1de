"""`iscd`: an internal short, seen as charge that is lost without having been drawn."""

from collections import deque
from math import inf

from batteryd.model.numbers import nearest
from batteryd.model.reading import PackState
from batteryd.model.snapshot import Figures
from batteryd.modules.health.facts import CellFacts
from batteryd.modules.health.leak import MEMORY_S, Leak, Sensor, leak_between
from batteryd.modules.health.like_points import LikePoints
from batteryd.modules.health.meter import Meter
from batteryd.modules.health.plugin import Plugin, pairs
from batteryd.modules.health.rest import RestPoint, Rests

LEVELS = dict(zip((10, 15, 20, 25, 30, 50, 100, 200), range(920001049, 920001057), strict=True))
RISKS = {920001078: (30, 3), 920001077: (50, 2)}  # mA, on so many days running
DAY_S = 86400
_RUNNING_S = 3 * DAY_S  # a cell does not rest every day
_CLEAR_DAYS = 7  # a short may come and go
_USEFUL_ERROR_MA = 30
_OFFSET_MA, _OFFSET_NV = 8, 16_000  # the least to allow for, and what a shunt's amplifier may add
_GAUGE_CAPACITY_ERROR, _DESIGN_CAPACITY_ERROR = 0.2, 1.5
_HELD_WITHIN_MV = 60
# Only a rest shows the sensor's offset. Without one it may be larger, and a leak must be plain.
_UNSEEN_OFFSETS, _PLAIN_MA = 3, 75


class Leakage(Plugin):
    name = "iscd"

    def start(self) -> None:
        self._facts = CellFacts(self.context)
        self._meter = Meter(self.context.memory, self._facts)
        self._rests = Rests(self._facts)
        self._points: deque[RestPoint] = deque(maxlen=64)
        self._like_points = LikePoints(self._facts)
        self._rested_sound_s = -inf
        gauges = [cell.gauges[0] for cell in self.context.board.cells]
        shunts_uohm = [gauge.number("shunt-resistor", 0) or inf for gauge in gauges]
        self._offset_error_ma = max(_OFFSET_MA, sum(_OFFSET_NV / uohm for uohm in shunts_uohm))
        self._waiting = "rest"
        self._show()

    def on_reading(self, pack: PackState) -> None:
        if pack.current_ma is None:
            return self._wait_for("current")
        if not (self.context.wear.full_mah or pack.full_mah or pack.design_mah):
            return self._wait_for("capacity")
        self._facts.update(pack)
        moment = self._meter.step(pack)
        if moment is None:
            return None
        if moment.gap_s is not None:  # what was drawn in it would look like a leak
            self._points.clear()
            self._like_points.forget()
            self._wait_for("rest")
        if point := self._rests.step(moment):
            self.context.announce("EVT_OCV_UPDATE")
            self._take(point, pack)
            self._show()
        if pair := self._like_points.step(moment):
            self._take_without_rest(*pair, pack)
        return None

    def figures(self) -> Figures:
        return self._figures

    def _take(self, point: RestPoint, pack: PackState) -> None:
        memory, points, now = self.context.memory, self._points, point.totals.time_s
        while points and now - points[0].totals.time_s > MEMORY_S:
            points.popleft()
        if point.ocv_mv < pack.max_cell_mv - _HELD_WITHIN_MV:
            memory["offset_ma"] = max(0, point.current_ma)  # nothing trickles in unless it is full
        sensor = self._sensor(pack, self._offset_error_ma)
        leaks = [leak for old in points if (leak := leak_between(old, point, self._facts, sensor))]
        points.append(point)
        leak = min(leaks, key=lambda each: each.error_ma, default=None)
        self._waiting = "second-rest" if leak is None else "precision"
        if leak is None or leak.error_ma > max(_USEFUL_ERROR_MA, leak.ma):
            return
        sound = leak.ma + leak.error_ma < min(ma for ma, _ in RISKS.values())
        if sound:
            self._rested_sound_s = now
        self._judge(leak, now, sound=sound)

    def _take_without_rest(self, first: RestPoint, last: RestPoint, pack: PackState) -> None:
        """Such a figure is too rough to show, unless it finds a plain leak or the end of one."""
        now = last.totals.time_s
        sensor = self._sensor(pack, _UNSEEN_OFFSETS * self._offset_error_ma)
        leak = leak_between(first, last, self._facts, sensor)
        if leak is None or now - self._rested_sound_s < DAY_S:  # a rest sees better
            return
        gone = self.context.memory.get("plain", False) and leak.ma + leak.error_ma < _PLAIN_MA
        if gone or (leak.ma >= _PLAIN_MA and _stands_clear(leak)):
            self._judge(leak, now, sound=gone)
            self._show()

    def _sensor(self, pack: PackState, offset_error_ma: float) -> Sensor:
        capacity_error = _GAUGE_CAPACITY_ERROR if pack.full_mah else _DESIGN_CAPACITY_ERROR
        if isinstance(error_pct := self.context.figures_of("basp").get("fcc_error"), int):
            capacity_error = 1.5 * error_pct / 100
        offset_ma = self.context.memory.get("offset_ma", 0)
        held_mv = pack.max_cell_mv - _HELD_WITHIN_MV
        return Sensor(offset_ma, offset_error_ma, capacity_error, held_mv)

    def _judge(self, leak: Leak, now: float, *, sound: bool) -> None:
        """The sharpest figure is shown, and there is one verdict a day."""
        memory = self.context.memory
        old = Leak(*memory["leak"]) if "leak" in memory else None
        due = now - memory.get("reported_s", -inf) >= DAY_S
        if old is None or due or leak.error_ma <= old.error_ma:
            memory["leak"] = leak
        if due and _stands_clear(leak):
            self._report(leak, now)
        elif due and sound:
            self._count_sound_day(now)

    def _report(self, leak: Leak, now: float) -> None:
        memory = self.context.memory
        running = now - memory.get("reported_s", -inf) < _RUNNING_S
        days = memory["days"] = [*memory.get("days", [])[-2:], leak.ma] if running else [leak.ma]
        memory.update(reported_s=now, sound_days=0, plain=leak.ma >= _PLAIN_MA)
        while len(self._points) > 1:  # tomorrow's figure must stand on its own evidence
            self._points.popleft()
        self._like_points.forget()
        self._show()
        self.context.report(LEVELS[max(ma for ma in LEVELS if ma <= leak.ma)], self.report_text())
        for number, (ma, count) in RISKS.items():
            met = len(days) >= count and min(days[-count:]) >= ma
            if met and number not in memory.setdefault("risks", []):
                memory["risks"].append(number)
                finding = (
                    f"{ma} mA or more on {count} days running: stop charging it and replace it"
                )
                self.context.report(number, f"{self.report_text()}; {finding}")
                self.context.announce("EVT_BATT_INFO_UPDATE", "status=short_circuit_risk")

    def _count_sound_day(self, now: float) -> None:
        memory = self.context.memory
        memory["days"] = []
        if memory.get("risks") and now - memory.get("sound_s", -inf) >= DAY_S:
            memory.update(sound_s=now, sound_days=memory["sound_days"] + 1)
            if memory["sound_days"] >= _CLEAR_DAYS:
                memory["risks"] = []

    def _wait_for(self, what: str) -> None:
        if what != self._waiting:
            self._waiting = what
            self._show()

    def _show(self) -> None:
        memory = self.context.memory
        leak = Leak(*memory["leak"]) if "leak" in memory else None
        leak_ma = round(max(0.0, leak.ma), 1) if leak else None
        status = "leaking" if memory.get("days") else "sound" if leak else None
        self._figures: Figures = {
            "leakage": leak_ma,
            "error": round(leak.error_ma, 1) if leak else None,
            "hours": nearest(leak.hours) if leak else None,
            "status": "short_circuit_risk" if memory.get("risks") else status,
            "waiting": None if leak else self._waiting,
        }
        self.context.publish(leakage_ma=leak_ma, failing=bool(memory.get("risks")))

    def report_text(self) -> str:
        return f"[ISCD]{pairs({k: self._figures[k] for k in ('leakage', 'error', 'hours')})}"


def _stands_clear(leak: Leak) -> bool:
    """A vague figure must stand further clear of its error than a sharp one."""
    return leak.ma >= max(min(LEVELS), leak.error_ma + (leak.error_ma - _OFFSET_MA) / 2)
