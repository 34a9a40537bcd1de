"""Takes one cell's readings to the gauge that suits them, and sees it through starts and breaks."""

from collections.abc import Mapping
from math import exp, sqrt
from typing import Any

from batteryd.model.battery import ASSUMED_CAPACITY_MAH, RELAXATION_S, Battery
from batteryd.model.reading import Cell, Sample, Status
from batteryd.modules.estimator.circuit import Circuit
from batteryd.modules.estimator.counting_gauge import CountingGauge
from batteryd.modules.estimator.curves import ROOM_CELSIUS
from batteryd.modules.estimator.gauge import Gauge, Measurement
from batteryd.modules.estimator.hypotheses import Hypotheses
from batteryd.modules.estimator.memory import Memory, fingerprint, recall
from batteryd.modules.estimator.own_curve import Discharge, Slice, correction_by, lesson_of
from batteryd.modules.estimator.pace import Pace
from batteryd.modules.estimator.priors import priors_for
from batteryd.modules.estimator.voltage_gauge import VoltageGauge
from batteryd.modules.timing import Episode, Hold

_LONGEST_GAP_S = 120  # across a longer one, the current is not taken to have held
_BELIEF = 0.95  # that a break has left the charge where it was,
_RESTART_POINTS, _MOST_POINTS = 1, 10  # to within this σ
_UNSEEN_POINTS = 3  # a break that took more has spoilt the record of the discharge
_UNSEEN_S = 3 * 3600  # and so have breaks that add up to this, since a sleeping board draws too
_TOLD_SHARE = 0.07  # a capacity counted to the cutoff, under load, is this near the slow one
_TOLD_SHARE_PER_KELVIN = 0.01
_NEWS_SHARE = 0.03
_NEAR_MAX_MV = 40  # chargers keep their voltage to within 1%
_TAPERED_C, _TAPERED_S = 0.05, 60  # where most of them end


class Estimator:
    def __init__(self, battery: Battery, saved: Mapping[str, Any]) -> None:
        self._battery = battery
        self._memory = recall(saved)
        self._started = False  # until then, the gauge only stands in
        self._bank = self._new_bank(1, ASSUMED_CAPACITY_MAH, counting=False, capacity_known=False)
        self._discharge = Discharge(())
        self._last_s = 0.0
        self._current_believed = True
        self._pace = Pace()
        self._tapered, self._full = Hold(), Episode()

    @property
    def interval_s(self) -> float | None:
        """How soon it would like the next reading."""
        return self._pace.interval_s

    @property
    def capacity_mah(self) -> float:
        """What 100 points are worth, in the charge that the sensor counts."""
        return self._bank.best.capacity_mah

    @property
    def current_ma(self) -> float:
        """With no sensor, this is what the voltage implies."""
        return self._bank.best.currents_ma[0]

    def step(self, cell: Cell, sample: Sample, full_mah: float | None) -> float:
        """The percentage, given a fresh reading and the cell's capacity if that is known."""
        current_ma, status = cell.reading.current_ma, sample.flow.status
        idle = status in (Status.NOT_CHARGING, Status.FULL)
        m = Measurement(cell.cell_mv or 0, current_ma or 0, status is Status.CHARGING, idle)
        seconds, self._last_s = sample.time_s - self._last_s, sample.time_s
        starting = self._suit(cell, full_mah, wrong_sign=sample.flow.wrong_sign)
        bank = self._bank
        if cell.reading.temp_dc is not None:
            bank.best.circuit.celsius = cell.reading.temp_dc / 10

        if starting:
            self._begin(m, self._memory, _RESTART_POINTS)
        elif sample.woke or seconds > _LONGEST_GAP_S:
            self._tapered.forget()
            self._resume(m, seconds, slept=sample.woke)
        elif seconds > 0:
            bank.step(m, seconds)
            if self._discharge.is_over(bank.percent):
                self._learn()
            self._discharge.add(bank.best, bank.percent, m.cell_mv, seconds)
        if full_mah:
            self._hear_capacity(full_mah)
        if self._full.begins(self._charge_ended(cell, sample), gone=bank.percent < 99):
            bank.settle().take_full()
        self._pace.step(m.cell_mv, current_ma, self.capacity_mah, seconds)
        return bank.percent

    def percent_at(self, cell_mv: float, mean_c: float, peak_c: float) -> float:
        """What will be left when a load with this mean and these peaks pulls the cell so low."""
        gauge = self._bank.best
        return gauge.percent_at(cell_mv, -mean_c * gauge.capacity_mah, -peak_c * gauge.capacity_mah)

    def saved(self) -> dict[str, Any]:
        """What to go on from after a restart."""
        return self._remembered()._asdict()

    def _remembered(self) -> Memory:
        if not self._started:
            return self._memory
        gauge = self._bank.best
        memory = self._memory._replace(
            percent=round(self._bank.percent, 4),
            unrelaxed_mv=round(gauge.unrelaxed_mv, 1),
            discharge=[Slice(*(round(v, 1) for v in each)) for each in self._discharge.slices],
        )
        if isinstance(gauge, CountingGauge):
            return memory._replace(learned=gauge.learned())
        return memory._replace(learned_by_voltage=gauge.learned())

    def _suit(self, cell: Cell, full_mah: float | None, *, wrong_sign: bool) -> bool:
        """Have the gauge that suits this reading. True if it is a new one."""
        gauge, told_mah = self._bank.best, self._memory.told_mah or self._battery.slow_mah
        if isinstance(gauge, CountingGauge) and told_mah and gauge.is_belied(told_mah):
            self._memory, self._started, self._current_believed = Memory(), False, False
        counting = cell.reading.current_ma is not None and self._current_believed and not wrong_sign
        suits = isinstance(gauge, CountingGauge) == counting
        if self._started and suits and cell.series_cells == gauge.circuit.series_cells:
            return False

        memory, model = self._remembered(), fingerprint(self._battery, cell.series_cells)
        known_mah = self._battery.slow_mah or full_mah
        if memory.model != model:
            model_mah = known_mah or ASSUMED_CAPACITY_MAH
            memory = Memory(memory.percent, memory.unrelaxed_mv, model, model_mah, full_mah or 0)
        self._discharge = Discharge(() if self._started else memory.discharge)
        self._memory, self._started = memory, True
        self._bank = self._new_bank(
            cell.series_cells, memory.model_mah, counting=counting, capacity_known=bool(known_mah)
        )
        return True

    def _new_bank(
        self, series_cells: int, model_mah: float, *, counting: bool, capacity_known: bool
    ) -> Hypotheses:
        memory = self._memory
        circuit = Circuit(self._battery, series_cells, model_mah, memory.correction)
        priors = priors_for(circuit, capacity_known=capacity_known)
        gauge: Gauge
        if counting:
            gauge = CountingGauge(circuit, priors, memory.learned)
        else:
            gauge = VoltageGauge(circuit, priors, memory.learned_by_voltage)
        return Hypotheses(gauge)

    def _resume(self, m: Measurement, away_s: float, *, slept: bool) -> None:
        """Asleep a board draws little. Awake and unread, it draws about what it did."""
        before = self._remembered()
        unrelaxed_mv = before.unrelaxed_mv * exp(-away_s / RELAXATION_S[-1])
        unseen = 0 if slept else abs(self.current_ma) * away_s / 36 / self.capacity_mah
        points = min(sqrt(away_s / 3600) + unseen, _MOST_POINTS)
        self._begin(m, before._replace(unrelaxed_mv=unrelaxed_mv), points)
        self._discharge.unseen_s += away_s
        if self._discharge.unseen_s > _UNSEEN_S:
            self._learn()

    def _begin(self, m: Measurement, before: Memory, points: float) -> None:
        """The first reading after a break, in which the percentage may have moved so far."""
        if before.percent is None:
            self._bank.search(m, None, 0)
            return
        self._bank.settle().widen(before.percent, points)
        self._bank.search(m, before.unrelaxed_mv, _BELIEF)
        if abs(self._bank.percent - before.percent) > _UNSEEN_POINTS:
            self._learn()

    def _learn(self) -> None:
        """End the record of the discharge, and take what it teaches."""
        best = self._bank.best
        lesson = lesson_of(self._discharge, best, counted=isinstance(best, CountingGauge))
        self._discharge = Discharge(())
        if lesson is None:
            return
        old, correction = best.circuit, correction_by(lesson, best)
        self._memory = self._memory._replace(correction=correction)
        circuit = Circuit(self._battery, old.series_cells, old.capacity_mah, correction)
        circuit.celsius = old.celsius
        for gauge in self._bank.gauges:
            gauge.adopt(circuit, priors_for(circuit, capacity_known=True))
            gauge.take_rate(lesson.points_per_s, lesson.current_ma)

    def _hear_capacity(self, full_mah: float) -> None:
        """From the health module or the chip, when it has changed."""
        if abs(full_mah - self._memory.told_mah) <= _NEWS_SHARE * full_mah:
            return
        for gauge in self._bank.gauges:
            if isinstance(gauge, CountingGauge):
                self._memory = self._memory._replace(told_mah=full_mah)
                # A cold cell delivers less than it holds, and a profile has measured what it holds.
                cold_k = max(ROOM_CELSIUS - gauge.circuit.celsius, 0)
                share = _TOLD_SHARE + _TOLD_SHARE_PER_KELVIN * cold_k
                share *= 2 if self._battery.slow_mah else 1
                gauge.take_capacity(full_mah * gauge.circuit.filled, share)

    def _charge_ended(self, cell: Cell, sample: Sample) -> bool:
        """At the maximum voltage, the charger says so or the current has tapered."""
        battery, current_ma = self._battery, cell.reading.current_ma
        below_mv = battery.max_cell_mv(cell.series_cells) - (cell.cell_mv or 0)
        end_ma = max(_TAPERED_C * self.capacity_mah, 1.1 * (battery.term_current_ma or 0))
        tapered = below_mv <= _NEAR_MAX_MV and current_ma is not None and 0 < current_ma < end_ma
        told = sample.flow.charger_status is Status.FULL and below_mv <= 2 * _NEAR_MAX_MV
        return self._tapered.lasted(tapered, sample.awake_s, _TAPERED_S) or told
