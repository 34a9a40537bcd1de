"""sd_notify: readiness, the status line and the watchdog."""

import os
from contextlib import suppress


def notify(message: str) -> None:
    if "NOTIFY_SOCKET" in os.environ:
        with suppress(ImportError, OSError):
            from systemd.daemon import notify as sd_notify

            sd_notify(message)


def feed_watchdog() -> None:
    if "WATCHDOG_USEC" in os.environ:
        notify("WATCHDOG=1")
