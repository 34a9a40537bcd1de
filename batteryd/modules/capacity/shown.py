"""The shown percentage: it glides, and on battery it only falls.

Each tick takes the pack's percentage through this pipeline, which `batteryd status` lists:

    step            what it does                                         where
    usable          an estimate loses what the load cannot reach         `pack/usable.py`
    scale           what the gauge says at a charge's end becomes 100    `scaled`, `TermLearner`
    full            100 at the end of a charge                           `TargetRules`
    voltage floor   a high voltage lifts a low percentage                `TargetRules`
    early empty     a sagging voltage takes the last points away         `TargetRules`
    near cutoff     at most 10, then 3, as the cutoff comes near         `TargetRules`
    direction       a value that goes against the flow ends the tick     `Capacity._tick`
    window          the mean of the last ticks                           `Window`

Three things bypass the window: the first value after a start or a sleep, the correction of a shown
value that lags far behind, and 0 for an empty battery. Overrides apply as it is read, in `state`.
"""

import logging
from collections.abc import Mapping
from math import inf
from typing import Any

from batteryd.model.board import Board
from batteryd.model.errors import UserError
from batteryd.model.events import Event, Note
from batteryd.model.numbers import nearest
from batteryd.model.reading import NOT_GAINING, Break, Contact, PackState, Status
from batteryd.model.settings import LOW_TEMP_DC, CapacitySettings, Settings
from batteryd.model.snapshot import FaultState, Shown, Stage
from batteryd.modules.capacity.jump import JumpMonitor
from batteryd.modules.capacity.overrides import override
from batteryd.modules.capacity.target import TargetRules, scaled
from batteryd.modules.capacity.term import TermLearner
from batteryd.modules.capacity.window import Window
from batteryd.modules.lifetime import expire
from batteryd.modules.sense.current import IDLE_MA
from batteryd.modules.timing import Hold, passed

_LAG_POINTS, _LAG_S = 20, 300
_DESKTOP_ACTS_PCT = 2  # UPower's default


class Capacity:
    def __init__(self, board: Board, saved: Mapping[str, Any]) -> None:
        self._board = board
        self._rules = TargetRules(board.battery)
        self._term = TermLearner(board.battery, saved.get("soc_at_term"))
        self._jumps = JumpMonitor(" and ".join(map(str, board.cells)))
        self._window = Window(0, 1)
        self._shown: int | None = None
        self._before: int | None = saved.get("shown")  # at the last stop
        self._resuming = False
        self._awaited = True  # no gauge has answered, and the log has not said so
        self._full = False
        self._lagging = Hold()
        self._ticked_s = 0.0
        self._stages: tuple[Stage, ...] = ()
        self.due_s: float | None = None

    def step(self, pack: PackState, fault: FaultState, settings: Settings) -> list[Event]:
        now, flow, s = pack.sample.awake_s, pack.sample.flow, settings.capacity
        self._resuming |= pack.sample.woke
        expire(pack.sample.breaks, self._jumps, self._rules, self._term, self._lagging)
        if flow.draining or flow.status is Status.DISCHARGING or pack.sample.breaks & Break.SILENCE:
            self._full = False
        if not pack.present:
            return self._without_battery(pack, s)
        self._awaited = False
        if not pack.fresh or pack.soc_pct is None:
            return []

        self._term.step(pack, pack.soc_pct)
        term = s.soc_at_term if "soc_at_term" in s.stated else self._term.percent
        usable_pct = pack.soc_pct if pack.usable_pct is None else pack.usable_pct
        value = scaled(usable_pct, term, s)
        if self._resuming and value <= 100 - s.cap_jump_th:  # it drained in its sleep
            self._full = False
        status = self.status(pack)
        self._rules.watch(value, status, pack, fault, settings)
        interval_s = _interval_s(status, pack.temp_dc, s)
        shown = self._shown
        if shown is None or self._resuming or passed(now, self._ticked_s, interval_s):
            self._stages = _first_stages(pack, pack.soc_pct, value, term, s)
            shown = self._tick(value, status, pack, settings)
            self._ticked_s = now
        if fault.empty and status in NOT_GAINING and not pack.sample.miscounted and shown:
            shown = self._set(0, s)
        self._shown = shown
        if shown == 100 and status is Status.CHARGING and not flow.draining:
            self._full = True
        self.due_s = self._ticked_s + interval_s
        if self._rules.checking:
            self.due_s = now + 1
        elif flow.resting and shown >= value:  # any reading will do
            self.due_s = inf
        if now < (overrides_s := settings.overrides.start_work_wait_time / 1000):
            self.due_s = min(self.due_s, overrides_s)
        return self._jumps.step(pack, shown, s.soc_monitor_limit)

    def state(self, pack: PackState, fault: FaultState, settings: Settings) -> Shown:
        status = self.status(pack)
        if self._shown is None or pack.soc_pct is None:
            return Shown(status=status)
        shown, raw, stages = self._shown, nearest(pack.soc_pct), self._stages
        if fault.empty and shown == 0:
            stages = (*stages[:1], Stage("empty", 0, "under-voltage was confirmed"))
        now, silicon = pack.sample.awake_s, self._board.battery.silicon
        if stage := override(raw, settings, now, silicon=silicon):
            raw = int(stage.percent)
        if stage := override(shown, settings, now, silicon=silicon):
            shown, stages = int(stage.percent), (*stages, stage)
        return Shown(shown, raw, status, stages)

    def sync_filter(self, rep_soc: int, round_soc: int, base: int, s: CapacitySettings) -> None:
        call = f"SyncFilter({rep_soc}, {round_soc}, {base})"
        if not (base > 0 and 0 <= rep_soc <= base and 0 <= round_soc <= 100):
            remedy = "give a base above 0, rep_soc from 0 to base, and round_soc from 0 to 100"
            raise UserError(f"{call}: that is no percentage", remedy)
        if self._shown is None:
            raise UserError(f"{call}: no percentage is shown yet", "wait until a gauge answers")
        self._window = Window.with_mean(100 * rep_soc / base, s.filter_len)
        self._shown = round_soc
        self._stages = (*self._stages[:1], Stage("synced", round_soc, "set by SyncFilter"))

    def threat(self, old: Settings, new: Settings, pack: PackState) -> str | None:
        """A desktop powers off by the shown percentage, so a setting may not just empty that."""
        if pack.soc_pct is None:
            return None
        before, after = (self._heading_for(pack.soc_pct, s) for s in (old, new))
        if after <= _DESKTOP_ACTS_PCT < before:
            return f"it would show {after}%, and a desktop acts on that"
        return None

    def _heading_for(self, percent: float, settings: Settings) -> int:
        value = scaled(percent, 100, settings.capacity)
        stage = override(value, settings, inf, silicon=self._board.battery.silicon)
        return int(stage.percent) if stage else value

    def saved(self) -> dict[str, Any]:
        shown = self._before if self._shown is None else self._shown
        return {"shown": shown, "soc_at_term": self._term.percent}

    def status(self, pack: PackState) -> Status:
        if not pack.present:
            return Status.UNKNOWN
        return Status.FULL if self._full else pack.sample.flow.status

    def _tick(self, value: int, status: Status, pack: PackState, settings: Settings) -> int:
        """The percentage to show from now on."""
        s, shown = settings.capacity, self._shown
        if shown is None or self._resuming:
            before, starting = self._before if shown is None else shown, shown is None
            self._before, self._resuming = None, False
            if before is None or abs(before - value) >= s.cap_jump_th:
                return self._set(value, s)
            shown = self._set(before, s)
            if starting:
                return self._explain("restored", shown, value, "as shown at the last stop")

        target, stages = self._rules.apply(value, status, pack, s)
        self._stages += tuple(stages)
        lagging = target is not None and target - shown >= _LAG_POINTS
        if self._lagging.lasted(lagging, pack.sample.awake_s, _LAG_S) and target is not None:
            return self._set(target, s)
        if target is None:
            return self._explain("held", shown, value, "the voltage is too high for empty")

        only_falls = status in NOT_GAINING
        only_rises = (
            status is Status.CHARGING
            and (pack.current_ma is None or pack.current_ma >= IDLE_MA)
            and not settings.direct_charge
        )
        if only_falls and target >= shown:
            return self._explain("held", shown, target, "it never rises on battery")
        if only_rises and target < shown:
            return self._explain("held", shown, target, "it never falls while charging")
        mean = self._window.push(target, s.filter_len)
        flow = pack.sample.flow
        if only_falls or flow.draining or flow.dropped:  # the state lags an unplug
            mean = min(mean, shown)
        shown = max(mean, shown) if only_rises else mean
        return self._explain("smoothed", shown, target, f"the mean of {s.filter_len} ticks")

    def _set(self, shown: int, s: CapacitySettings) -> int:
        self._window = Window(shown, s.filter_len)
        self._lagging.forget()
        return shown

    def _explain(self, name: str, shown: int, instead_of: int, why: str) -> int:
        if shown != instead_of:
            self._stages += (Stage(name, shown, why),)
        return shown

    def _without_battery(self, pack: PackState, s: CapacitySettings) -> list[Event]:
        self._shown, self._full, self._stages, self.due_s = None, False, (), None
        if any(cell.contact is Contact.ABSENT for cell in pack.sample.cells):
            self._before, self._awaited = None, False
            self._term = TermLearner(self._board.battery, None)
        if self._awaited and passed(pack.sample.awake_s, 0, s.wait_max_time / 1000):
            self._awaited = False
            text = f"no gauge has answered in {s.wait_max_time / 1000:g} s; still trying"
            return [Note(text, logging.ERROR)]
        return []


def _interval_s(status: Status, temp_dc: float | None, s: CapacitySettings) -> float:
    if temp_dc is not None and temp_dc < LOW_TEMP_DC:
        return s.monitoring_interval_lowtemp / 1000
    charging = status is Status.CHARGING
    return (s.monitoring_interval_charging if charging else s.monitoring_interval_normal) / 1000


def _first_stages(
    pack: PackState, percent: float, value: int, term: int, s: CapacitySettings
) -> tuple[Stage, ...]:
    if any(share.estimated for share in pack.shares):
        why = "the software gauge" if pack.gauge_pct is None else "the gauge's own is impossible"
        first = Stage("estimate", percent, why)
    else:
        why = "both cells, weighted" if len(pack.shares) == 2 else "as the chip says"
        first = Stage("gauge", percent, why)
    stages = [first]
    if pack.usable_pct is not None and nearest(pack.usable_pct) != nearest(percent):
        stages.append(Stage("usable", pack.usable_pct, "this load reaches the cutoff sooner"))
    if term == 100 and not s.ui_cap_zero_offset:
        return tuple(stages)
    less = f", less {s.ui_cap_zero_offset}" if s.ui_cap_zero_offset else ""
    return *stages, Stage("scaled", value, f"a charge ends at {term}%{less}")
