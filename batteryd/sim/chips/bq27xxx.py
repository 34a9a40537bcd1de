"""A simulated bq27xxx, bq28z610 or bq34z100."""

from batteryd.gauges.bq27xxx import DETECTED, ITPOR, MAPS, ZERO_CELSIUS_DK
from batteryd.sim.chips.base import Chip, signed, unsigned

_AT_RATE = 0x02
_DEFAULT_MAH = 1340  # the bq27441-G1A's Design Capacity after a reset
_CONFIGURED_MAH = 1000  # any figure would do: a trace states no design capacity


class SimBq27xxx(Chip):
    def reset(self) -> None:
        at, truth = MAPS[self.spec.compatible], self.truth
        self.flags = DETECTED | ITPOR if at.is_bq274xx else 0
        self.measured = {
            at.temp: lambda: unsigned((truth.temp_dc or 0) + ZERO_CELSIUS_DK),
            at.voltage: lambda: unsigned(self.voltage_mv),
            at.flags: lambda: 0 if truth.removed else self.flags,
            at.current: lambda: signed(self.current_ma),
            at.remaining: lambda: unsigned(self._full_mah() * self._soc_pct() / 100),
            at.full: lambda: unsigned(self._full_mah()),
            at.soc: lambda: unsigned(self._soc_pct()),
        }
        self.stored = {_AT_RATE: 0}
        if at.cycles is not None:
            self.measured[at.cycles] = lambda: unsigned(truth.cycles or 0)
        if at.design is not None:
            self.measured[at.design] = lambda: (
                _DEFAULT_MAH if self._is_default() else _CONFIGURED_MAH
            )

    def read(self, register: int, length: int) -> bytes:
        """The address moves on with each byte."""
        word = super().read
        return b"".join([word(register + k, 2) for k in range(0, length, 2)])[:length]

    def configure(self) -> None:
        self.flags &= ~ITPOR

    def _is_default(self) -> bool:
        """On the other chips, this bit of the flags means something else."""
        return MAPS[self.spec.compatible].is_bq274xx and self.flags & ITPOR != 0

    def _full_mah(self) -> float:
        return _DEFAULT_MAH if self._is_default() else self.truth.full_mah or 0

    def _soc_pct(self) -> float:
        """Unconfigured, it takes the charge that has been drawn from its default capacity."""
        soc_pct, full_mah = self.truth.soc_pct or 0, self.truth.full_mah
        if self._is_default() and full_mah:
            return max(100 - (100 - soc_pct) * full_mah / _DEFAULT_MAH, 0)
        return soc_pct
