"""The smallest leak that `iscd` finds within three days, and its false alarms on sound cells.

Every cell, board and habit is drawn from the seed. Readings are a minute apart.
"""

import argparse
import random
import sys
from collections import Counter
from math import pi, sin
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.wear import DAY, HOUR, LEAK_REPORTS, Life, TrueCell

from batteryd.model.battery import LIFEPO4, Battery
from batteryd.modules.estimator import curves

CHEMISTRIES = {  # the true curve, the maximum voltage, and the hysteresis in mV
    "nickel": (curves.NICKEL, 4200, 6),
    "cobalt": (curves.COBALT, 4200, 4),
    "high-voltage": (curves.HIGH_VOLTAGE, 4350, 4),
    "lifepo4": (curves.LIFEPO4, 3600, 12),
}
LEAKS_MA = (10, 15, 20, 30, 50, 100)


def handheld(life, size, standby_ma):
    """Used in spells, idle between them, and charged when it is low."""
    pick = life.random.uniform
    life.draw(size * pick(0.05, 0.5), pick(0.3, 2) * HOUR, to_pct=pick(0, 15), jitter=0.5)
    if life.cell.percent < 40:
        life.charge(size * pick(0.3, 0.7), to_pct=life.random.choice((80, 200)))
    life.draw(standby_ma, pick(1, 12) * HOUR, to_pct=3)


def ups(life, size, _standby_ma):
    """Held full, but for an outage now and then."""
    life.charge(size * 0.3 + life.cell.leak_ma, hold_s=life.random.uniform(20, 100) * HOUR)
    life.draw(size * 0.25, life.random.uniform(0.1, 3) * HOUR, to_pct=5, jitter=0.3)


def shelf(life, size, standby_ma):
    """Charged, and then left idle for days."""
    life.charge(size * 0.5, to_pct=life.random.choice((60, 200)))
    life.draw(standby_ma, life.random.uniform(2, 6) * DAY, to_pct=10)


def interrupted(life, size, standby_ma):
    """A handheld that is often off or asleep, and draws on the cell unseen."""
    handheld(life, size, standby_ma)
    pick = life.random.uniform
    life.unseen(pick(0.1, 12) * HOUR, size * pick(0, 0.02), asleep=life.random.random() < 0.5)


class Subject:
    def __init__(self, seed, habit, chemistry, leak_ma=0):
        draw = random.Random(seed)
        curve, max_mv, hysteresis_mv = CHEMISTRIES[chemistry]
        self.habit, self.size = habit, draw.choice((1200, 2000, 3000, 5000, 10000))
        cell = TrueCell(
            capacity_mah=self.size * draw.uniform(0.6, 1.03),
            percent=draw.uniform(40, 95),
            curve=curve,
            max_mv=max_mv,
            ohm=draw.uniform(120, 400) / self.size,
            leak_ma=leak_ma or self.size / 20_000,  # a sound cell loses some 4% a month
            fade_per_cycle=draw.uniform(0.0002, 0.003),
            hysteresis_mv=hysteresis_mv,
            mv_per_c=draw.uniform(-0.4, 0.4),
            relaxations=((0.4, 100), (0.3, 900), (0.3, draw.uniform(1, 5) * HOUR)),
        )
        battery = Battery(
            design_mah=self.size,
            max_mv=max_mv,
            chemistry=LIFEPO4 if chemistry == "lifepo4" else None,
            ocv=((25, curve),) if draw.random() < 0.5 else (),
        )
        offset_ma, gain = draw.uniform(-8, 8), draw.uniform(0.97, 1.03)
        self.life = Life(cell, battery, offset_ma=offset_ma, gain=gain, seed=seed, plugins=PLUGINS)
        self.life.thermometer = draw.random() < 0.7
        mean_c, swing_c = draw.uniform(14, 36), draw.uniform(1, 10)
        self.life.weather = lambda now: mean_c + swing_c * sin(2 * pi * now / DAY)
        self.standby_ma = self.size * draw.uniform(0, 0.006)

    def live(self, days):
        """The leak reports of the next so many days."""
        start_s = self.life.now
        while self.life.now < start_s + days * DAY:
            self.habit(self.life, self.size, self.standby_ma)
            if self.life.cell.percent < 15:
                self.life.charge(self.size * 0.5)
        reports = self.life.host.reported(*LEAK_REPORTS)
        return [report for time, report in reports if time <= start_s + days * DAY]


PLUGINS = ("basp", "iscd")
HABITS = (handheld, ups, shelf, interrupted)


def false_alarms(months, seed):
    alarms, measured = Counter(), 0
    for k in range(months):
        habit, chemistry = HABITS[k % 4], list(CHEMISTRIES)[k // 4 % 4]
        subject = Subject(seed + k, habit, chemistry)
        for report in subject.live(30):
            alarms[report.number] += 1
            print(f"  false: seed {seed + k}, {habit.__name__}, {chemistry}: {report.text}")
        measured += subject.life.host.wear.leakage_ma is not None
    print(f"{months} sound cell-months, {measured} with a figure: {alarms.total()} false reports")
    return alarms.total()


def smallest_leaks(cells, seed):
    print(f"Of {cells} cells, those with a report within three days of a first start")
    print(f"{'':22}" + "".join(f"{ma:5} mA" for ma in LEAKS_MA))
    groups = [(habit, ("nickel", "cobalt", "high-voltage"), "") for habit in HABITS]
    for habit, kinds, label in (*groups, (handheld, ("lifepo4",), ", LiFePO4")):
        found = [
            sum(
                bool(Subject(seed + k, habit, kinds[k % len(kinds)], ma).live(3))
                for k in range(cells)
            )
            for ma in LEAKS_MA
        ]
        print(f"{habit.__name__ + label:22}" + "".join(f"{n:8}" for n in found), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--months", type=int, default=112, help="sound cells, of a month each")
    parser.add_argument("--cells", type=int, default=10, help="leaking cells of each kind")
    parser.add_argument("--seed", type=int, default=2000)
    args = parser.parse_args()
    alarms = false_alarms(args.months, args.seed)
    smallest_leaks(args.cells, args.seed)
    return int(alarms > 0)


if __name__ == "__main__":
    sys.exit(main())
