"""`run --fake`: the live service, with a trace behind the board's gauges."""

from collections.abc import Iterable

from batteryd.daemon.service import Service
from batteryd.daemon.stage import Stage
from batteryd.model.board import Board
from batteryd.sim.rig import Rig
from batteryd.sim.time import SimClock
from batteryd.sim.trace import Row


def start_on_trace(board: Board, rows: Iterable[Row], service: Service) -> None:
    rig, clock = Rig(board), SimClock(real_date=True)
    platform = service.platform(rig.readers, clock)
    Stage(rows, rig, clock, lambda: service.start_daemon(platform)).begin()
