"""How far the model may be from the real cell before anything is learned."""

from typing import NamedTuple

from batteryd.modules.estimator.circuit import Circuit

# The error of a curve in mV, by where it comes from. All are tuned.
_FITTED_MV, _LIFEPO4_MV, _OWN_MV, _TABLE_MV, _TYPICAL_MV = 4, 6, 10, 12, 24
_FITTED_CAPACITY, _LABELLED_CAPACITY = 0.03, 0.1  # a cell is replaced at 80%, which is 2 σ
_FITTED_RESISTANCE, _TYPICAL_RESISTANCE = 0.15, 1.2  # a holder and wires can double it
_SHAPE = 0.3  # tuned


class PriorSigmas(NamedTuple):
    """Standard deviations, as shares of the model's value where they name no unit."""

    capacity: float
    resistance: float
    shape: float  # of the way from nickel to cobalt
    curve_mv: float


def priors_for(circuit: Circuit, *, capacity_known: bool) -> PriorSigmas:
    battery = circuit.battery
    capacity = _FITTED_CAPACITY if battery.slow_mah else _LABELLED_CAPACITY
    if battery.resistances:
        return PriorSigmas(capacity, _FITTED_RESISTANCE, 0, _FITTED_MV)
    if battery.lifepo4:
        curve_mv = _LIFEPO4_MV
    elif circuit.corrected:
        curve_mv = _OWN_MV
    else:
        curve_mv = _TABLE_MV if battery.ocv else _TYPICAL_MV
    shape = _SHAPE if circuit.shape_unknown else 0
    if capacity_known:
        return PriorSigmas(capacity, _TYPICAL_RESISTANCE, shape, curve_mv)
    return PriorSigmas(1, 2, shape, curve_mv)  # any size of cell, and so any resistance
