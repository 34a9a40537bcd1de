"""The real threads, with the real clock."""

import asyncio
import threading
import time
from pathlib import Path

from batteryd.system.lane import within
from batteryd.system.timed_lane import TimerfdLane


def on_a_lane(story, **keywords):
    async def run():
        lane = TimerfdLane("test", **keywords)
        try:
            await asyncio.wait_for(story(lane), 30)
        finally:
            lane.close(1)

    asyncio.run(run())


def test_a_job_does_not_run_before_its_time():
    async def story(lane):
        asked = time.monotonic()
        assert await lane.submit(time.monotonic, 0.05) >= asked + 0.05

    on_a_lane(story)


def test_the_lane_keeps_the_pace_of_a_fast_loop():
    async def story(lane):
        assert await lane.submit(lambda: "done", 100) == "done"

    on_a_lane(story, speed=10_000)


def test_a_job_that_is_cancelled_or_replaced_is_never_run():
    async def story(lane):
        ran = []
        lane.submit(lambda: ran.append("cancelled"), 0.2).cancel()
        await asyncio.sleep(0.3)
        lane.submit(lambda: ran.append("replaced"), 20)
        await lane.submit(lambda: ran.append("kept"))
        assert ran == ["kept"]

    on_a_lane(story)


def test_a_job_waits_for_one_that_hangs_and_the_loop_does_not():
    async def story(lane):
        begun, released = threading.Event(), threading.Event()
        lane.submit(lambda: begun.set() or released.wait())
        begun.wait()
        second = lane.submit(lambda: 1 / 0)
        assert not await within(second, 0.05)
        released.set()
        assert isinstance(await second, ZeroDivisionError)

    on_a_lane(story)


def test_a_closed_lane_leaves_no_descriptor_open_even_if_its_job_ends_later():
    async def run():
        before = set(Path("/proc/self/fd").iterdir())
        begun, released = threading.Event(), threading.Event()
        lane = TimerfdLane("test")
        lane.submit(lambda: begun.set() or released.wait())
        begun.wait()
        lane.close(0)
        released.set()
        lane.close(30)
        assert set(Path("/proc/self/fd").iterdir()) <= before

    asyncio.run(run())
