"""The real threads, with the real clock."""

import asyncio
import threading
import time

from support.machine import soon

from batteryd.daemon.channel import Channel, Order
from batteryd.model.reading import Reading
from batteryd.system.lane import ThreadLane


class Counting:
    def __init__(self):
        self.count, self.may_answer = 0, threading.Event()
        self.may_answer.set()

    def read(self, _cutoff_mv):
        self.count += 1
        self.may_answer.wait()
        return Reading(voltage_mv=self.count)


def with_channel(story):
    async def run():
        reader, clock = Counting(), [0]
        channel = Channel(reader, ThreadLane("test"), lambda: clock[0])

        async def sample():
            channel.begin(3150, clock[0])
            return await channel.collect(clock[0])

        try:
            await story(channel, reader, clock, sample)
        finally:
            channel.close()

    asyncio.run(run())


def test_an_ordered_reading_is_used_once_and_only_while_it_is_fresh():
    async def story(channel, reader, clock, sample):
        assert channel.order(Order(3150, [0.001], bool))
        soon(lambda: reader.count == 1)
        assert [(await sample()).voltage_mv for _ in range(2)] == [1, 2]
        channel.order(Order(3150, [0.001], bool))
        soon(lambda: reader.count == 3)
        clock[0] += 5
        assert (await sample()).voltage_mv == 4

    with_channel(story)


def test_an_ordered_reading_that_is_slow_is_waited_for_and_not_repeated():
    async def story(channel, reader, _clock, sample):
        reader.may_answer.clear()
        channel.order(Order(3150, [0.001], bool))
        soon(lambda: reader.count == 1)
        asyncio.get_running_loop().call_later(0.02, reader.may_answer.set)
        assert (await sample()).voltage_mv == reader.count == 1

    with_channel(story)


def test_a_cancelled_order_is_never_run():
    lane, ran = ThreadLane("test"), []
    lane.later(0.2, lambda: ran.append("cancelled"))
    lane.later(0, None)
    time.sleep(0.3)
    lane.later(0.001, lambda: ran.append("kept"))
    assert soon(lambda: ran) == ["kept"]
    lane.close(1)
