"""Classes that other packages add through entry points."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from batteryd.model.errors import reason
from batteryd.model.trouble import log

T = TypeVar("T")


def extensions(group: str, base: type[T]) -> Iterator[type[T]]:
    """One that cannot be loaded is logged and left out."""
    if not _is_mentioned(group):
        return
    from importlib.metadata import entry_points

    for entry in entry_points(group=group):
        try:
            found: Any = entry.load()
            if not issubclass(found, base):
                raise TypeError(f"it is not a {base.__name__}")
        except Exception as error:
            log.error(f"{entry.value} ({group}) is left out: {reason(error)}")
        else:
            yield found


def _is_mentioned(group: str) -> bool:
    """A quick look first: `importlib.metadata` costs megabytes, and extensions are rare."""
    for folder in sys.path:
        with suppress(OSError):
            for name in os.listdir(folder or "."):  # noqa: PTH208
                if name.endswith((".dist-info", ".egg-info")):
                    with suppress(OSError):
                        if group.encode() in Path(folder, name, "entry_points.txt").read_bytes():
                            return True
    return False
