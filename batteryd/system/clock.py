"""The service's clock."""

import time


class SystemClock:
    def now(self) -> float:
        return time.clock_gettime(time.CLOCK_BOOTTIME)

    def awake(self) -> float:
        return time.monotonic()

    def wall(self) -> float:
        return time.time()
