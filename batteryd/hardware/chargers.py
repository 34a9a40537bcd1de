"""What the board's lines and the kernel's mains supplies say. Any call here may block."""

import errno
from collections.abc import Iterable, Sequence
from pathlib import Path

from batteryd.hardware import sysfs
from batteryd.hardware.gpio import Edges, Line, LineHeldError, open_line
from batteryd.model.errors import reason
from batteryd.model.reading import Status
from batteryd.model.text import one_line, quoted
from batteryd.model.trouble import Trouble
from batteryd.model.wiring import ChargerSpec, LineSpec
from batteryd.modules.sense.signals import ChargerSignals


class Input:
    """A line that may come and go. While it cannot be read its level is unknown, never low."""

    def __init__(self, spec: LineSpec, role: str, edges: Edges = "both") -> None:
        self._spec, self._edges = spec, edges
        self._title = one_line(f"the {role} line, {spec},")
        self._trouble = Trouble(f"{self._title} can be read now")
        self._failure: OSError | None = None
        self.line: Line | None = None
        self.active: bool | None = None
        self.moved = False

    @property
    def holder(self) -> str | None:
        """Who has the line instead."""
        return self._failure.consumer if isinstance(self._failure, LineHeldError) else None

    def look(self) -> None:
        try:
            self.line = self.line or open_line(self._spec, self._edges)
            self.moved = self.line.take_edges()
            self.active, self._failure = self.line.is_active(), None
        except OSError as error:
            self.close()
            self._failure = error

    def report(self) -> None:
        if self._failure is None:
            self._trouble.end()
        else:
            why = one_line(reason(self._failure))
            self._trouble.begin(f"{self._title} cannot be read, so it is left out: {why}")

    def close(self) -> None:
        line, self.line, self.active, self.moved = self.line, None, None, False
        if line is not None:
            line.close()


class Charger:
    def __init__(self, spec: ChargerSpec) -> None:
        self._spec = spec
        self._online = spec.online and Input(spec.online, "power-sense")
        self._charging = spec.charging and Input(spec.charging, "charge status")
        self.inputs = [line for line in (self._online, self._charging) if line]
        self._supplies: list[Path] = []
        self._title = one_line(f"the charger {spec.node}")
        self._trouble = Trouble(f"{self._title} can be read now")

    def look(self) -> ChargerSignals:
        try:
            signals = self._look()
        except OSError as error:
            self._supplies = []
            self._trouble.begin(f"{self._title} cannot be read, so it is left out: {reason(error)}")
            return ChargerSignals()
        self._trouble.end()
        return signals

    def _look(self) -> ChargerSignals:
        if not (self._supplies and all(supply.is_dir() for supply in self._supplies)):
            self._supplies = [] if any(i.line for i in self.inputs) else self._own_supplies()
        if not self._supplies:
            for line in self.inputs:
                line.look()
            self._supplies = self._holders_supplies()
        if self._supplies:
            return combine(map(_read_supply, self._supplies))
        if not self.inputs:
            which = quoted(self._spec.supply) if self._spec.supply else "for it"
            raise OSError(errno.ENODEV, f"the kernel has no supply {which}: load its driver")
        for line in self.inputs:
            line.report()
        online, charging = self._online, self._charging
        return ChargerSignals(
            online.active if online else None, charging.active if charging else None
        )

    def _own_supplies(self) -> list[Path]:
        if self._spec.supply is not None:
            return [supply for supply in sysfs.supplies() if supply.name == self._spec.supply]
        return [
            supply
            for supply in sysfs.supplies()
            if self._spec.node in (sysfs.node_of(supply), sysfs.node_of(supply.parent.parent))
            and sysfs.text(supply, "type") != "Battery"
        ]

    def _holders_supplies(self) -> list[Path]:
        """The kernel's gpio-charger holds a power-sense line in the name of its own device."""
        holder = self._online.holder if self._online else None
        return [s for s in sysfs.supplies() if s.parent.parent.name == holder] if holder else []


def combine(all_of: Iterable[ChargerSignals]) -> ChargerSignals:
    """Power is there if any way in has it, and is lost only when all are known to have none."""
    states = list(all_of)
    charging = [state.charging for state in states if state.online is not False]
    return ChargerSignals(_any([state.online for state in states]), _any(charging))


def _any(values: Sequence[bool | None]) -> bool | None:
    if True in values:
        return True
    return False if values and None not in values else None


def _read_supply(supply: Path) -> ChargerSignals:
    online, status = sysfs.number(supply, "online"), sysfs.text(supply, "status")
    charging = None if status in (None, Status.UNKNOWN) else status == Status.CHARGING
    if online is None and status is None:
        raise OSError(errno.ENODATA, f"{supply.name} does not say whether it is online")
    return ChargerSignals(None if online is None else online > 0, charging)
