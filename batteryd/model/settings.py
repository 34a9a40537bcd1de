"""Every module setting: its default, range and meaning.

A field here is a devicetree property, a tunable, a line of the bindings and a row of the manual.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, NamedTuple

Value = int | tuple[int, ...]

LOW_TEMP_DC = -50  # where the low-temperature cutoff and interval begin, as in Huawei's kernel


class Spec(NamedTuple):
    low: int
    high: int
    unit: str
    doc: str
    own: bool = False  # batteryd's addition, so its property is `batteryd,some-name`
    lengths: tuple[int, ...] = ()  # the sizes that a list may have
    used: Callable[[Any], object] = lambda _settings: True

    def property_name(self, name: str) -> str:
        return "batteryd," + name.replace("_", "-") if self.own else name

    def allowed(self) -> str:
        """The range in words."""
        span = f"{self.low} to {self.high} {self.unit}".rstrip()
        if not self.lengths:
            return "0 or 1" if (self.low, self.high) == (0, 1) else span
        return f"{' or '.join(map(str, self.lengths))} numbers, each {span}"

    def accepts(self, value: Value) -> bool:
        if isinstance(value, int):
            return not self.lengths and self.low <= value <= self.high
        return len(value) in self.lengths and all(self.low <= x <= self.high for x in value)


def _setting(default: Value, low: int, high: int, unit: str, doc: str, **more: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(low, high, unit, doc, **more)})


def _cutoff(default: int, doc: str) -> Any:
    return _setting(default, 2000, 4300, "mV", doc)


def _interval(default: int, when: str) -> Any:
    return _setting(default, 1000, 600_000, "ms", f"Time between updates {when}.")


def _weights(cell: int, when: str) -> Any:
    doc = f"Cell {cell}'s weight in each voltage band while {when}."
    return _setting((1, 1, 1), 0, 100_000, "", doc, lengths=(3, 4))


def _limits(when: str) -> Any:
    doc = f"With four weights: the upper limits of the first three bands while {when}."
    return _setting((), 2000, 5000, "mV", doc, lengths=(0, 3), used=lambda s: s.four_bands)


def _band_edge(cell: int) -> Any:
    doc = f"With three weights: where cell {cell}'s lowest band ends."
    return _setting(3500, 2000, 4200, "mV", doc, used=lambda s: not s.four_bands)


def _choice(default: int, what: str) -> Any:
    doc = f"Which {what} is shown: 0 main, 1 the other, 2 highest, 3 lowest, 4 mean."
    return _setting(default, 0, 4, "", doc)


def _early_empty(default: int, low: int, high: int, unit: str, doc: str) -> Any:
    return _setting(default, low, high, unit, doc, used=lambda s: s.correct_shutdown_soc_en)


class Conflict(NamedTuple):
    """A setting that is within its range and still makes no sense."""

    name: str
    problem: str
    remedy: str


@dataclass(frozen=True, kw_only=True)
class Module:
    compatible: ClassVar[str]
    folder: ClassVar[str]  # of its tunables

    stated: frozenset[str] = frozenset()  # the settings that someone chose, not left to default

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return _specs(cls.__mro__[0])

    def values(self) -> dict[str, Value]:
        return {name: getattr(self, name) for name in self.specs()}

    def conflicts(self) -> Iterator[Conflict]:
        return iter(())


@cache
def _specs(module: Any) -> dict[str, Spec]:
    return {f.name: f.metadata["spec"] for f in fields(module) if f.metadata}


@dataclass(frozen=True, kw_only=True)
class FaultSettings(Module):
    compatible = "huawei,battery_fault"
    folder = "bat_fault"

    vol_cutoff_normal: int = _cutoff(3150, "The cutoff while awake.")
    vol_cutoff_sleep: int = _cutoff(3350, "The cutoff while asleep.")
    vol_cutoff_low_temp: int = _cutoff(3000, "The cutoff at or below -5 °C, if it is lower.")
    vol_cutoff_filter_cnt: int = _setting(3, 1, 60, "", "Readings, 1 s apart, that must agree.")
    shutdown_percent: int = _setting(
        -1, -1, 99, "%", "Power off at or below this percentage. -1 is off.", own=True
    )
    shutdown_after_s: int = _setting(
        0,
        0,
        31_536_000,
        "s",
        "Power off after this long on battery (60 at least). 0 is off.",
        own=True,
    )
    shutdown_temp: int = _setting(
        680, 0, 1000, "× 0.1 °C", "Power off at or above this temperature. 0 is off.", own=True
    )
    sag_s: int = _setting(
        45, 0, 600, "s", "Wait this long for a burst of load to end. 0 never waits.", own=True
    )
    brownout_mv: int = _setting(
        0, 0, 4300, "mV", "No burst is waited for under this. 0 is 150 under the cutoff.", own=True
    )
    shutdown_silent: int = _setting(
        1, 0, 1, "", "Power off when a silent gauge's time has run out.", own=True
    )
    shutdown_deadline_s: int = _setting(
        45, 0, 600, "s", "Force a flat or hot battery's shutdown to its end. 0 is off.", own=True
    )
    nut_reserve_s: int = _setting(
        300, 0, 7200, "s", "Tell NUT's clients to stop this long before a power-off.", own=True
    )
    power_control: int = _setting(
        1,
        0,
        1,
        "",
        "Cut the power, start again and limit the charge, where the UPS can.",
        own=True,
    )

    def conflicts(self) -> Iterator[Conflict]:
        if 0 < self.brownout_mv < 1500:
            yield Conflict(
                "brownout_mv",
                f"that is {self.brownout_mv / 1000} V",
                "give the voltage of one cell at which the board fails, like 3000",
            )
        if 0 < self.shutdown_temp < 200:
            yield Conflict(
                "shutdown_temp",
                f"that is {self.shutdown_temp / 10} °C",
                "the unit is 0.1 °C; for 68 °C write 680",
            )


@dataclass(frozen=True, kw_only=True)
class PackSettings(Module):
    compatible = "huawei,battery_1s2p"
    folder = "bat_1s2p"

    cap_ratio_0: int = _setting(50, 1, 100_000, "", "Cell 0's share. Only the ratio counts.")
    cap_ratio_1: int = _setting(50, 1, 100_000, "", "Cell 1's share.")
    weight_factor_chg_0: tuple[int, ...] = _weights(0, "charging")
    weight_factor_chg_1: tuple[int, ...] = _weights(1, "charging")
    weight_factor_dischg_0: tuple[int, ...] = _weights(0, "not charging")
    weight_factor_dischg_1: tuple[int, ...] = _weights(1, "not charging")
    volt_low_0: int = _band_edge(0)
    volt_low_1: int = _band_edge(1)
    volt_th_chg: tuple[int, ...] = _limits("charging")
    volt_th_dischg: tuple[int, ...] = _limits("not charging")
    cap_diff_thr: int = _setting(5, 0, 100, "points", "A wider gap between the cells is reported.")
    vol_type: int = _choice(0, "voltage")
    temp_type: int = _choice(0, "temperature")
    cycle_type: int = _choice(2, "cycle count")
    last_cap_type: int = _setting(0, 0, 4, "", "Accepted and unused.", used=lambda _: False)

    @property
    def four_bands(self) -> bool:
        return any(len(getattr(self, name)) == 4 for name in WEIGHT_TABLES)

    def conflicts(self) -> Iterator[Conflict]:
        for name in WEIGHT_TABLES:
            limits_name = "volt_th_" + name.split("_")[2]
            limits = getattr(self, limits_name)
            if len(getattr(self, name)) == 4 and not limits:
                yield Conflict(name, "four weights need three limits", f"add {limits_name}")
            if list(limits) != sorted(limits):
                yield Conflict(limits_name, "the limits are out of order", "put the lowest first")


WEIGHT_TABLES = tuple(name for name in PackSettings.specs() if name.startswith("weight_factor"))


@dataclass(frozen=True, kw_only=True)
class CapacitySettings(Module):
    compatible = "huawei,battery_ui_capacity"
    folder = "bat_ui_capacity"

    soc_at_term: int = _setting(
        100, 50, 100, "%", "The gauge's percentage that is shown as 100. Learned if not given."
    )
    ui_cap_zero_offset: int = _setting(0, 0, 50, "points", "Taken off after scaling.")
    filter_len: int = _setting(10, 1, 10, "", "Updates that the shown percentage is the mean of.")
    monitoring_interval_normal: int = _interval(10_000, "on battery")
    monitoring_interval_charging: int = _interval(5000, "while charging")
    monitoring_interval_lowtemp: int = _interval(5000, "below -5 °C")
    vth_correct_en: int = _setting(0, 0, 1, "", "Use the voltage floor.")
    vth_correct_para: tuple[int, ...] = _setting(
        (), 0, 5000, "", "The floor: pairs of percent and mV.",
        lengths=(0, 2, 4), used=lambda s: s.vth_correct_en,
    )  # fmt: skip
    correct_shutdown_soc_en: int = _setting(0, 0, 1, "", "Use early empty.")
    shutdown_cap: int = _early_empty(1, 0, 50, "%", "The percentage that early empty goes to.")
    shutdown_gap: int = _early_empty(2, 0, 50, "points", "How far above that it applies.")
    shutdown_vth: int = _early_empty(3380, 2000, 4300, "mV", "The voltage that triggers it.")
    chg_force_full_soc_thld: int = _setting(95, 50, 100, "%", "Charging above this becomes full.")
    chg_force_full_minutes: int = _setting(24, 1, 1440, "min", "How long that takes.")
    disable_pre_vol_check: int = _setting(0, 0, 1, "", "Let under 2% show at 3450 mV or more.")
    soc_monitor_limit: int = _setting(15, 1, 100, "points", "A move in a minute that is reported.")
    cap_jump_th: int = _setting(
        7,
        0,
        100,
        "points",
        "After a start or sleep, the last percentage holds if closer than this.",
    )
    wait_max_time: int = _setting(
        120_000, 0, 86_400_000, "ms", "No answer from a gauge for this long is logged as an error."
    )

    def conflicts(self) -> Iterator[Conflict]:
        table = self.vth_correct_para
        if self.vth_correct_en and (
            max(table[::2], default=0) > 100 or any(0 < mv < 2000 for mv in table[1::2])
        ):
            yield Conflict(
                "vth_correct_para",
                "these are not pairs of percent and mV",
                "write them like 15 3500 5 3450",
            )


@dataclass(frozen=True, kw_only=True)
class OverrideSettings(Module):
    compatible = "huawei,battery_fake_cap"
    folder = "bat_fake_cap"

    fake_src_support: tuple[int, ...] = _setting(
        (), 0, 1, "", "Overrides in use: 0 forbidden silicon cell, 1 emergency mode.",
        lengths=(0, 1, 2),
    )  # fmt: skip
    start_work_wait_time: int = _setting(0, 0, 86_400_000, "ms", "Overrides begin this late.")


@dataclass(frozen=True, kw_only=True)
class ChargerSettings(Module):
    compatible = "batteryd,charge-limit"
    folder = "charger"

    end_threshold: int = _setting(
        100, 50, 100, "%", "Stop charging at this shown percentage. 100 is no limit.", own=True
    )
    start_threshold: int = _setting(
        0,
        0,
        100,
        "%",
        "Charge again at this. 0, or one not under the end, is 5 under it.",
        own=True,
    )

    @property
    def thresholds(self) -> tuple[int, int] | None:
        """The start and the end, if there is a limit."""
        start, end = self.start_threshold, self.end_threshold
        return None if end == 100 else (start if 0 < start < end else end - 5, end)


class Settings(NamedTuple):
    """Everything that can be tuned. A change makes a new one."""

    fault: FaultSettings = FaultSettings()
    pack: PackSettings = PackSettings()
    capacity: CapacitySettings = CapacitySettings()
    overrides: OverrideSettings = OverrideSettings()
    poweroff: int = 1
    ecm_mode: int = 0
    direct_charge: int = 0
    charger_state: str = "auto"
    charger: ChargerSettings = ChargerSettings()

    def modules(self) -> dict[str, Module]:
        return {name: part for name, part in self._asdict().items() if isinstance(part, Module)}
