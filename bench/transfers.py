#!/usr/bin/env python3
"""I2C transfers a minute on each shipped board. Exits 1 if a bq27742 takes over 24.

On a real bus each one puts the gauge's thread to sleep, and so is a wake-up.
"""

import sys
from pathlib import Path

from batteryd.cli.support.boards import board_from
from batteryd.daemon.simulated.replay import Replay
from batteryd.model.control import Ability, abilities_of
from batteryd.traces.row import Row

ROOT = Path(__file__).parents[1]
BQ27742, MOST_A_MINUTE = ROOT / "tests/boards/handheld.dts", 24
SETTLING_S = 4500  # with no current, a full pack is Charging for an hour
COUNTED_S = 3600


class Counter:
    """An output that notes the time and the buses' count at each sample."""

    def __init__(self, replay):
        self._replay, self.notes = replay, []

    def publish(self, snapshot, state, events):
        if (now := snapshot.pack.sample.awake_s) >= SETTLING_S:
            self.notes.append((now, sum(cell.bus.transfers for cell in self._replay.rig.cells)))


def transfers_a_minute(board, *, on_battery):
    wiring = board.wiring
    senses = wiring.chargers or Ability.SENSE in abilities_of(wiring.controllers)

    def row(time_s):
        cell_mv, ma, pct = (3800 - time_s / 50, -400, 60) if on_battery else (4180, 0, 100)
        voltage_mv = cell_mv * (board.battery.series_cells or 1)
        values = [("voltage_mv", voltage_mv), ("current_ma", ma), ("soc_pct", pct)]
        return Row(time_s, [*values, ("temp_dc", 250)], online=not on_battery if senses else None)

    replay = Replay(board)
    replay.run(map(row, range(0, SETTLING_S + COUNTED_S, 60)), [counter := Counter(replay)])
    (first_s, first), *_, (last_s, last) = counter.notes
    return (last - first) / (last_s - first_s) * 60


def main():
    print("| Board | On battery | Full on external power |\n| --- | --- | --- |")
    counts = {}
    for path in [*sorted(ROOT.glob("dts/*.dts*")), BQ27742]:
        board = board_from([str(path)])
        counts[path] = [transfers_a_minute(board, on_battery=each) for each in (True, False)]
        name = "a bq27742" if path == BQ27742 else path.stem
        print(f"| {name} | {counts[path][0]:.0f} | {counts[path][1]:.0f} |")
    sys.exit("a bq27742 takes too many" if max(counts[BQ27742]) > MOST_A_MINUTE else 0)


if __name__ == "__main__":
    main()
