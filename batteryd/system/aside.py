"""A single job that may block, on a thread that ends with it."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from batteryd.system.lane import ThreadLane

T = TypeVar("T")


def aside(job: Callable[[], T]) -> "asyncio.Future[T | Exception]":
    lane = ThreadLane("aside")
    outcome = lane.submit(job)
    lane.close(0)
    return outcome
