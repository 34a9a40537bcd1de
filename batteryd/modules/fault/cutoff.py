"""Confirms under-voltage, so that a load spike does not count and a flat cell does.

    state       under the cutoff    up to 10 mV above    higher    a sleep or a silence
    OK          CHECKING            OK                   OK        OK
    CHECKING    LOW at the third reading, 1 s apart      OK        OK
    LOW         LOW                 LOW                  OK        OK

Only LOW can stop the board. Entering it is announced once in an episode, which ends after 30 s at
200 mV above the cutoff, or when the battery is removed.

A failed read changes no state, and the lowest cell counts. The cutoff is the sleep cutoff from just
before a sleep until the first check after it has ended, and otherwise the normal one. In the cold
it is the lower of that and the low-temperature one. The numbers are those of Huawei's
battery_fault, but for the episode's end, which that lacks.
"""

from batteryd.model.events import Event, Report, UnderVoltage
from batteryd.model.reading import Break, Cell, Sample, fresh_cells, live_cells, total_current_ma
from batteryd.model.settings import LOW_TEMP_DC, FaultSettings
from batteryd.modules.lifetime import expire
from batteryd.modules.timing import Hold, Streak

LOW_VOLTAGE = 920001074
RIPPLE_MV = 10
RECOVERY_MV = 200
RECOVERY_S = 30
_COLD_MEMORY_S = 30  # how long a cell stays cold when its thermometer drops out


def _voltage(cell: Cell) -> float:
    """Of the lowest series cell, where each is measured."""
    return cell.reading.lowest_cell_mv or cell.cell_mv or 0


class Cutoff:
    def __init__(self) -> None:
        self.asleep = False  # from just before a sleep until the first verdict after it
        self.announced = False
        self.lowest_mv: float | None = None
        self.confirmed_mv: float | None = None  # the confirming reading, while it is LOW
        self._waking = False
        self._confirmed_asleep = False
        self._cold = False
        self._no_temperature = Hold()
        self._check = Streak()
        self._recovered = Hold()

    @property
    def checking(self) -> bool:
        return self._check.count > 0

    def in_use_mv(self, settings: FaultSettings) -> int:
        return self._cutoff_mv(settings, asleep=self.asleep)

    def _cutoff_mv(self, settings: FaultSettings, *, asleep: bool) -> int:
        cutoff_mv = settings.vol_cutoff_sleep if asleep else settings.vol_cutoff_normal
        return min(cutoff_mv, settings.vol_cutoff_low_temp) if self._cold else cutoff_mv

    def is_low(self, settings: FaultSettings) -> bool:
        return self.confirmed_mv is not None and self._is_under(settings)

    def _is_under(self, settings: FaultSettings) -> bool:
        """The normal cutoff's return after a sleep is no recovery."""
        cutoff_mv = self.in_use_mv(settings)
        if self._confirmed_asleep:
            cutoff_mv = max(cutoff_mv, self._cutoff_mv(settings, asleep=True))
        return self.lowest_mv is not None and self.lowest_mv <= cutoff_mv + RIPPLE_MV

    def step(self, sample: Sample, shown_pct: int | None, settings: FaultSettings) -> list[Event]:
        now, breaks = sample.awake_s, sample.breaks
        if breaks:
            expire(breaks, self._check, self._recovered)
            self._confirmed_asleep &= not breaks & (Break.GAP | Break.CHARGE)
            if breaks & Break.GAP:
                self.asleep = self._waking = Break.SLEEP in breaks
                self.confirmed_mv = None
        live = live_cells(sample.cells)
        self.lowest_mv = min(map(_voltage, live), default=None)
        events: list[Event] = []
        if Break.SWAP in breaks:
            events += [UnderVoltage(False, 0, self.in_use_mv(settings))] * self.announced
            self.announced = False
        fresh = fresh_cells(live)
        if self.lowest_mv is None or not fresh:
            return events
        cell = min(fresh, key=_voltage)
        self._feel(cell.reading.temp_dc, now)
        cutoff_mv = self.in_use_mv(settings)

        if not self._is_under(settings):
            self.confirmed_mv, self._confirmed_asleep = None, False
        count = 0 if self.confirmed_mv else self._agreeing(_voltage(cell), cutoff_mv, now)
        if count >= settings.vol_cutoff_filter_cnt:
            self._check.forget()
            self.confirmed_mv, self._confirmed_asleep = _voltage(cell), self.asleep
            if not self.announced:
                self.announced = True
                events.append(UnderVoltage(True, round(_voltage(cell)), cutoff_mv))
                events.append(_report(cell, live, cutoff_mv, shown_pct))
        clear = self.confirmed_mv is None and self.lowest_mv >= cutoff_mv + RECOVERY_MV
        if self._recovered.lasted(self.announced and clear, now, RECOVERY_S):
            self.announced = False
            events.append(UnderVoltage(False, round(self.lowest_mv), cutoff_mv))
        if self._waking and not self.checking:
            self.asleep = self._waking = False
        return events

    def _agreeing(self, fresh_mv: float, cutoff_mv: int, now: float) -> int:
        """How many readings agree so far."""
        if not self.checking:
            return self._check.add(fresh_mv < cutoff_mv, now)
        limit_mv = cutoff_mv + RIPPLE_MV
        if self.lowest_mv is not None and self.lowest_mv <= limit_mv < fresh_mv:
            return 0  # the low cell's read failed, and the other cell cannot speak for it
        return self._check.add(fresh_mv <= limit_mv, now)

    def _feel(self, temp_dc: float | None, now: float) -> None:
        if self._no_temperature.lasted(temp_dc is None, now, _COLD_MEMORY_S):
            self._cold = False
        elif temp_dc is not None:
            self._cold = temp_dc <= LOW_TEMP_DC


def _report(cell: Cell, live: list[Cell], cutoff_mv: int, shown_pct: int | None) -> Report:
    def figure(value: float | None) -> str:
        return "unknown" if value is None else str(round(value))

    text = (
        f"[LOW VOL]cur_vol:{figure(_voltage(cell))}mV,cut_vol={cutoff_mv}mV,"
        f"cur_soc={figure(shown_pct)},temp={figure(cell.reading.temp_dc)},"
        f"current={figure(total_current_ma(live))}"
    )
    return Report(LOW_VOLTAGE, "fault", text)
