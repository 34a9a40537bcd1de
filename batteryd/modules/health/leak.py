"""The leak between two rested points, and all that could pass for one."""

from math import hypot, sqrt
from typing import NamedTuple

from batteryd.model.numbers import clamp
from batteryd.modules.health.facts import CellFacts
from batteryd.modules.health.rest import RestPoint

LEAST_HOURS = 3
MEMORY_S = 36 * 3600  # a longer view would be slow to see a new leak
_LIKE_TEMP_DC = 100
_NOISE_MV = 1.5
_MV_PER_DC = 0.05  # the rest voltage moves with temperature, and so does the chip's reference
_HYSTERESIS_MV, _LIFEPO4_HYSTERESIS_MV = 12, 30
_TURNED = 0.05  # of the capacity must be drawn for the voltage to change sides
_TABLE_SLOPE_ERROR, _TYPICAL_SLOPE_ERROR = 0.25, 0.8
_COUNT_ERROR = 0.01  # of the charge that went in and out again
_HELD_ERROR_MA = 25


class Leak(NamedTuple):
    ma: float
    error_ma: float  # a bound: a sound cell stays within it
    hours: float


class Sensor(NamedTuple):
    """How far the current and the capacity can be trusted."""

    offset_ma: float  # as seen at rest
    offset_error_ma: float
    capacity_error: float
    held_mv: float  # from here up, a charger may be holding the voltage


def leak_between(
    first: RestPoint, last: RestPoint, facts: CellFacts, sensor: Sensor
) -> Leak | None:
    hours = (last.totals.time_s - first.totals.time_s) / 3600
    if hours < LEAST_HOURS - 0.05:
        return None
    apart_dc: float = 2 * _LIKE_TEMP_DC  # with no thermometer, a day and a night may be
    if first.temp_dc is not None and last.temp_dc is not None:
        apart_dc = abs(first.temp_dc - last.temp_dc)
        if apart_dc > _LIKE_TEMP_DC:
            return None

    curve, mah_per_point = facts.curve(last.temp_dc), facts.capacity_mah / 100
    lost_mah = (curve.percent(first.ocv_mv) - curve.percent(last.ocv_mv)) * mah_per_point
    net_mah = last.totals.charge_mah - first.totals.charge_mah
    drawn_mah = sensor.offset_ma * hours - net_mah

    voltage_mv = hypot(
        first.unsettled_mv,
        last.unsettled_mv,
        _NOISE_MV,
        _MV_PER_DC * apart_dc,
        (first.current_ma - last.current_ma) * facts.ohm,
        _hysteresis_mv(first, last, facts),
    )
    mah_per_mv = mah_per_point * max(facts.points_per_mv(curve, p.ocv_mv) for p in (first, last))
    # A wrong curve or capacity misjudges only charge that both voltage and count have seen move.
    moved_mah = min(abs(drawn_mah), abs(lost_mah))
    slope_error = _TYPICAL_SLOPE_ERROR if facts.typical else _TABLE_SLOPE_ERROR
    curve_mah = min(slope_error * moved_mah, 3 * facts.curve_error_mv * mah_per_mv)
    detour_mah = last.totals.moved_mah - first.totals.moved_mah - abs(net_mah)
    error_mah = hypot(
        voltage_mv * mah_per_mv,
        curve_mah,
        sensor.capacity_error * moved_mah,
        _COUNT_ERROR * detour_mah,
        3 * sqrt(max(0, last.totals.variance - first.totals.variance)),
    )
    error_ma = error_mah / hours + sensor.offset_error_ma * (1 + slope_error / 2)
    if max(first.ocv_mv, last.ocv_mv) >= sensor.held_mv:
        # What a charger feeds in here may be a leak, but also an offset or the tail of the charge.
        fed_ma = max(0, first.current_ma - sensor.offset_ma, last.current_ma - sensor.offset_ma)
        error_ma += min(fed_ma, _HELD_ERROR_MA + abs(first.current_ma - last.current_ma))
    return Leak((lost_mah - drawn_mah) / hours, error_ma, hours)


def _hysteresis_mv(first: RestPoint, last: RestPoint, facts: CellFacts) -> float:
    """A cell rests higher after a charge than after a discharge, even one as slow as standby."""
    whole_mv = _LIFEPO4_HYSTERESIS_MV if facts.battery.lifepo4 else _HYSTERESIS_MV
    if first.after_charge is False and last.after_charge is False:
        return 0
    if first.began_s != last.began_s and not (first.after_charge and last.after_charge):
        return whole_mv
    standby_mah = -last.current_ma * (last.totals.time_s - last.began_s) / 3600
    return whole_mv * clamp(standby_mah / (_TURNED * facts.capacity_mah), 0, 1)
