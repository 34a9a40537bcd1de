"""A thread that sleeps on a kernel timer, which another thread can set without waking it."""

import ctypes
import os
import struct
import threading
import time
from collections.abc import Callable

_libc = ctypes.CDLL(None, use_errno=True)  # Python has timerfd from 3.13


class Alarm:
    def __init__(self, ring: Callable[[], None]) -> None:
        self._ring = ring
        self._closed = False
        self._fd: int = _libc.timerfd_create(time.CLOCK_MONOTONIC, os.O_CLOEXEC)
        if self._fd < 0:
            raise OSError(ctypes.get_errno(), "no timerfd")
        threading.Thread(target=self._wait, name="alarm", daemon=True).start()

    def set(self, seconds: float) -> None:
        """0 switches it off."""
        # An itimerspec of longs. A 32-bit libc that wants wider ones reads "off" from the padding.
        when = struct.pack("4l16x", 0, 0, *divmod(int(seconds * 1e9), 10**9))
        _libc.timerfd_settime(self._fd, 0, when, None)

    def close(self) -> None:
        self._closed = True
        self.set(1e-6)

    def _wait(self) -> None:
        while os.read(self._fd, 8) and not self._closed:
            self._ring()
        os.close(self._fd)
