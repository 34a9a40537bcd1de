"""The value that the shown percentage heads for: the gauge's, scaled and held to the voltage."""

from typing import NamedTuple

from batteryd.model.battery import Battery
from batteryd.model.numbers import clamp, nearest
from batteryd.model.reading import NOT_GAINING, PackState, Status
from batteryd.model.settings import CapacitySettings, Settings
from batteryd.model.snapshot import FaultState, Stage
from batteryd.modules.estimator.curves import ocv_curve
from batteryd.modules.lifetime import Perishable
from batteryd.modules.timing import Hold, Streak

_FULL_MARGIN_MV = 150
_NOT_EMPTY_MV = 3450
_EARLY_EMPTY_READINGS = 3
_CEILINGS = ((200, 10), (100, 3))  # this close to the cutoff, at most this percentage
_CEILING_S = 60


class Target(NamedTuple):
    value: int | None  # None: the voltage says that the battery is not that empty
    stages: list[Stage]


def scaled(percent: float, soc_at_term: int, settings: CapacitySettings) -> int:
    return int(clamp(nearest(percent * 100 / soc_at_term) - settings.ui_cap_zero_offset, 0, 100))


class TargetRules(Perishable):
    """`watch` sees every reading, for the rules that take time. `apply` is called once a tick."""

    def __init__(self, battery: Battery) -> None:
        self._battery = battery
        super().__init__()

    def forget(self) -> None:
        self._nearly_full = Hold()
        self._forced_full = False
        self._near_cutoff = [Hold() for _ in _CEILINGS]
        self._ceiling: tuple[int, int] | None = None
        self._low = Streak()
        self._early_empty = False

    @property
    def checking(self) -> bool:
        return self._low.count > 0 and not self._early_empty

    def watch(
        self, value: int, status: Status, pack: PackState, fault: FaultState, settings: Settings
    ) -> None:
        now, s, cell_mv = pack.sample.awake_s, settings.capacity, pack.cell_mv or 0
        nearly_full = status is Status.CHARGING and value > s.chg_force_full_soc_thld
        self._forced_full = self._nearly_full.lasted(
            nearly_full, now, s.chg_force_full_minutes * 60
        )

        on_battery = status in NOT_GAINING
        counts = on_battery and bool(settings.poweroff) and not pack.sample.miscounted
        self._ceiling = None
        for hold, ceiling in zip(self._near_cutoff, _CEILINGS, strict=True):
            if hold.lasted(counts and cell_mv <= fault.cutoff_mv + ceiling[0], now, _CEILING_S):
                self._ceiling = ceiling

        if not on_battery or not s.correct_shutdown_soc_en:
            self._early_empty = False
            self._low.forget()
        elif not self._early_empty:
            floored = self._floor(value, cell_mv, s) or value
            nearly_empty = s.shutdown_cap < floored <= s.shutdown_cap + s.shutdown_gap
            mild = pack.temp_dc is None or 0 <= pack.temp_dc < 500
            low = nearly_empty and mild and cell_mv <= self._empty_mv(pack, s)
            self._early_empty = self._low.add(low, now) >= _EARLY_EMPTY_READINGS

    def apply(self, value: int, status: Status, pack: PackState, s: CapacitySettings) -> Target:
        cell_mv = pack.cell_mv or 0
        stages = []

        def change(name: str, new: int, why: str) -> int:
            if new != value:
                stages.append(Stage(name, new, why))
            return new

        if self._forced_full:
            why = f"charging above {s.chg_force_full_soc_thld}% for {s.chg_force_full_minutes} min"
            value = change("full", 100, why)
        elif status is Status.FULL and cell_mv >= pack.max_cell_mv - _FULL_MARGIN_MV:
            value = change("full", 100, "the charge has ended and the voltage holds")
        if status not in NOT_GAINING:
            return Target(value, stages)

        if floor := self._floor(value, cell_mv, s):
            value = change("voltage floor", floor, f"{cell_mv:.0f} mV is too high for less")
        if value < 2 and cell_mv >= _NOT_EMPTY_MV and not s.disable_pre_vol_check:
            return Target(None, stages)
        if self._early_empty and value > s.shutdown_cap:
            value = change("early empty", s.shutdown_cap, "the voltage has sagged to shutdown_vth")
        if self._ceiling and value > self._ceiling[1]:
            margin_mv, at_most = self._ceiling
            value = change("near cutoff", at_most, f"within {margin_mv} mV of the cutoff")
        return Target(value, stages)

    @staticmethod
    def _floor(value: int, cell_mv: float, s: CapacitySettings) -> int | None:
        if not s.vth_correct_en:
            return None
        pairs = zip(s.vth_correct_para[::2], s.vth_correct_para[1::2], strict=True)
        return next((percent for percent, mv in pairs if percent > value and cell_mv >= mv), None)

    def _empty_mv(self, pack: PackState, s: CapacitySettings) -> float:
        if self._battery.ocv and "shutdown_vth" not in s.stated:
            series_cells = pack.sample.cells[0].series_cells
            return ocv_curve(self._battery, series_cells, pack.temp_dc).voltage_mv(1)
        return s.shutdown_vth
