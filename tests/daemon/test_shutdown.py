"""Which shutdowns get a deadline. Every way to stop the machine is a stand-in here."""

import asyncio
from unittest.mock import AsyncMock, Mock

import pytest

from batteryd.daemon.live import shutdown
from batteryd.model.events import PowerOff


@pytest.fixture
def power(monkeypatch):
    power = Mock(power_off=AsyncMock(), has_begun=AsyncMock(return_value=False))
    monkeypatch.setattr(shutdown, "power", power)
    return power


def power_off(reason, deadline_s=45, real=True, again=False, percent=50):
    snapshot = Mock()
    snapshot.settings.fault.shutdown_deadline_s, snapshot.shown.capacity = deadline_s, percent

    async def story():
        carrier = shutdown.Shutdown(Mock(), None, real=real)
        await carrier.power_off(PowerOff(reason, ""), snapshot)
        if again:
            await carrier.insist()

    asyncio.run(story())


@pytest.mark.parametrize(
    ("how", "deadlines"),
    [
        ({"reason": "under-voltage"}, [45]),
        ({"reason": "overheat", "again": True}, [45, 45]),
        ({"reason": "button"}, [30]),
        ({"reason": "timer"}, []),
        ({"reason": "percent"}, []),
        ({"reason": "external"}, []),
        ({"reason": "external", "percent": 2}, [45]),  # as UPower's is
        ({"reason": "under-voltage", "deadline_s": 0}, []),
        ({"reason": "under-voltage", "real": False}, []),
    ],
)
def test_only_a_real_shutdown_that_cannot_wait_has_a_deadline(power, how, deadlines):
    power_off(**how)
    assert [call.args[0] for call in power.set_deadline.call_args_list] == deadlines


@pytest.mark.parametrize(("still_flat", "deadlines"), [(True, [45]), (False, [])])
def test_a_later_reason_leaves_the_hurry_of_one_that_still_stands(power, still_flat, deadlines):
    snapshot = Mock()
    snapshot.settings.fault.shutdown_deadline_s, snapshot.shown.capacity = 45, 50

    async def story():
        carrier = shutdown.Shutdown(Mock(), None, real=True)
        await carrier.power_off(PowerOff("under-voltage", ""), snapshot)
        carrier.block_sleep(still_flat)
        await carrier.power_off(PowerOff("timer", ""), snapshot)
        power.set_deadline.reset_mock()
        await carrier.insist()

    asyncio.run(story())
    assert [call.args[0] for call in power.set_deadline.call_args_list] == deadlines


def test_a_deadline_that_cannot_be_set_does_not_hold_the_power_off_up(power, caplog):
    power.set_deadline.side_effect = OSError("no systemd-run")
    power_off("under-voltage")
    assert power.power_off.await_count == 1 and "no deadline" in caplog.text
