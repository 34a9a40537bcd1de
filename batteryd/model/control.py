"""What each kind of controller can do, and what it is asked for."""

from collections.abc import Iterable
from enum import Flag, auto
from typing import NamedTuple

from batteryd.model.board import KERNEL_SUPPLY
from batteryd.model.wiring import ControllerSpec

PISUGAR_3, PIJUICE, UPS_PLUS = "pisugar,pisugar3", "pisupply,pijuice", "geeekpi,upsplus"
WAVESHARE_D, WAVESHARE_E = "waveshare,ups-hat-d", "waveshare,ups-hat-e"
X728, CHARGE_INHIBIT = "geekworm,x728", "batteryd,charge-inhibit"


class Ability(Flag):
    NONE = 0
    SENSE = auto()  # it has a flag for external power
    CUT = auto()
    RESTART = auto()
    CHARGING = auto()


class Kind(NamedTuple):
    abilities: Ability
    lines: tuple[str, ...] = ()  # the properties that name them. With none it is a chip on I2C.
    is_gauge: bool = False


_ALL = Ability.SENSE | Ability.CUT | Ability.RESTART | Ability.CHARGING
KINDS = {
    PISUGAR_3: Kind(_ALL, is_gauge=True),
    PIJUICE: Kind(_ALL, is_gauge=True),
    WAVESHARE_E: Kind(_ALL & ~Ability.CHARGING, is_gauge=True),
    UPS_PLUS: Kind(_ALL & ~Ability.CHARGING),
    WAVESHARE_D: Kind(Ability.RESTART),
    X728: Kind(Ability.CUT, ("button-gpios", "booted-gpios", "request-gpios")),
    CHARGE_INHIBIT: Kind(Ability.CHARGING, ("gpios",)),
    KERNEL_SUPPLY: Kind(Ability.CHARGING, is_gauge=True),  # if its driver has the thresholds
}


def abilities_of(controllers: Iterable[ControllerSpec]) -> Ability:
    abilities = Ability.NONE
    for spec in controllers:
        abilities |= KINDS[spec.compatible].abilities
    return abilities


class Charging(NamedTuple):
    """The default leaves the charger to itself."""

    held: bool = False
    thresholds: tuple[int, int] | None = None  # start and end, for one that can follow them itself


LONGEST_SHUTDOWN_S = 900  # ten of systemd's stop timeouts. After that, a reason is stale.


class Plan(NamedTuple):
    """What the daemon leaves for the last moment of a power-off, when it is long gone."""

    armed: bool = False  # a simulation, or a board that says so, is never cut
    reason: str | None = None  # if batteryd has begun the power-off, or seen one in an outage
    outage: bool = False  # when the daemon last looked
    reboot_on_power: bool = False  # that was in a sensed outage, which the power's return would end
    wake_percent: int = 5
    refuted: bool = False  # the signal says that power is lost, and the daemon knows better
