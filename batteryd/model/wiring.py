"""The lines and supplies that tell of external power and of alerts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Wiring:
    pass
