"""Logging for faults that last: one line when a trouble starts, and one when it ends."""

import logging

log = logging.getLogger("batteryd")


class Trouble:
    def __init__(self, recovery: str) -> None:
        self._recovery = recovery
        self.active = False

    def begin(self, message: str, *, traceback: bool = False) -> None:
        if not self.active:
            self.active = True
            log.log(logging.ERROR if traceback else logging.WARNING, message, exc_info=traceback)

    def end(self) -> None:
        if self.active:
            self.active = False
            log.info(self._recovery)
