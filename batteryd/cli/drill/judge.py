"""What the readings say about the board file, and what would put it right.

A correction is offered only if the readings changed both when the plug was pulled and when it was
put back, and the voltage did not rise with the pull. Anything less proves nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

from batteryd.cli.drill import edits
from batteryd.cli.drill.course import Record
from batteryd.cli.drill.levels import STEP_MA, Change, Level
from batteryd.cli.drill.subject import Subject
from batteryd.cli.support.words import duration
from batteryd.daemon.sampler import RESTING_GAP_S
from batteryd.model.board import CellSpec
from batteryd.model.control import Ability, abilities_of
from batteryd.model.drill import Observation
from batteryd.model.reading import Reading
from batteryd.modules.sense.plausibility import MIN_CELL_MV
from batteryd.modules.sense.series import SeriesCount

_SLIPS = (10, 0.1, 100, 0.01, 1000, 0.001)  # R100 for R010 is the usual one
_PROMPTLY_MA, _PROMPTLY_S = 300, 60  # such a load is seen as an outage within such a time


class Verdict(StrEnum):
    GOOD = "ok"
    NOTE = "note"
    WRONG = "WRONG"


class Finding(NamedTuple):
    topic: str
    verdict: Verdict
    text: str
    correction: edits.Correction | None = None


def passed(findings: Sequence[Finding]) -> bool:
    return all(finding.verdict is not Verdict.WRONG for finding in findings)


def before_the_outage(subject: Subject, samples: Sequence[Observation]) -> list[Finding]:
    voltages = Level.of(samples).voltages_mv or (None,) * len(subject.board.cells)
    findings = []
    for index, (cell, mv) in enumerate(zip(subject.board.cells, voltages, strict=True)):
        if mv is None:
            why = next((s.trouble for s in samples if s.trouble), "it gives no voltage")
            text = f"{cell}: {why}. `sudo batteryd probe` shows what answers on the bus."
            findings.append(Finding("Gauge", Verdict.WRONG, text))
        else:
            counts = (s.readings[index].series_cells for s in samples if s.readings)
            findings.append(_cell_count(subject, cell, mv, next(filter(None, counts), None)))
    return findings


def _cell_count(subject: Subject, cell: CellSpec, mv: float, by_chip: int | None) -> Finding:
    volts, stated = f"{mv / 1000:.2f} V", cell.battery.series_cells or by_chip
    if mv < MIN_CELL_MV:
        return Finding("Cells", Verdict.WRONG, f"{volts} is no battery. Check it, and its switch.")
    as_stated, reading = SeriesCount(cell), Reading(mv, series_cells=by_chip)
    count = as_stated.of(reading, mv, []) or 1
    if as_stated.miscounted:
        unstated = replace(cell.battery, series_cells=None, max_mv=None)
        best = SeriesCount(replace(cell, battery=unstated)).of(Reading(mv), mv, []) or 1
        text = (
            f"{volts} fits {best} in series, not the {count} stated. Count them before you "
            "accept that: a pack that is nearly flat can pass for a smaller one."
        )
        return Finding("Cells", Verdict.WRONG, text, edits.series(subject, cell, count, best))
    if not 2500 <= mv / count <= 4600:  # nor would any other count do
        text = f"{volts} fits no number of lithium cells. Check the gauge's compatible."
        return Finding("Cells", Verdict.WRONG, text)
    guessed = ", which batteryd has guessed" * (stated is None)
    return Finding("Cells", Verdict.GOOD, f"{volts} fits {count} in series{guessed}.")


def outage(subject: Subject, record: Record) -> list[Finding]:
    if doubt := _doubt(record):
        return [Finding("Outage", Verdict.WRONG, doubt)]
    findings = [_signal(subject, record), *_currents(subject, record)]
    findings += _draw(subject, record)
    return [*findings, _noticed(subject, record, sound=passed(findings))]


def _doubt(record: Record) -> str | None:
    """Why there may have been no outage at all."""
    pulled = record.mains.change_to(record.battery)
    drifted = pulled is Change.VOLTAGE_UP and record.mains.current_ma is not None  # still charging
    if not pulled or drifted:
        return (
            "Nothing changed when the plug was pulled. Either the board has a second supply, or "
            "this gauge does not measure its battery."
        )
    if Change.VOLTAGE_UP in pulled:
        return "The voltage rose where it should fall. Start again, with external power connected."
    if not record.battery.change_to(record.afterwards) & ~Change.VOLTAGE_DOWN:
        return "Nothing changed when the plug was put back. Check that it is in, and start again."
    return None


def _signal(subject: Subject, record: Record) -> Finding:
    wiring, topic = subject.board.wiring, "Power sense"
    has_flag = Ability.SENSE in abilities_of(wiring.controllers)
    # With several ways in, there is no telling which of them is wrong.
    only = wiring.chargers[0] if len(wiring.chargers) == 1 and not has_flag else None
    name = str(only.online) if only and only.online else "The signal"
    said = record.mains.signal, record.battery.signal, record.afterwards.signal
    if said == (True, False, True):
        return Finding(topic, Verdict.GOOD, f"{name} follows the plug.")
    if said == (None, None, None) and not (
        has_flag or any(c.online or not c.charging for c in wiring.chargers)
    ):
        return Finding(topic, Verdict.NOTE, "There is none, so batteryd goes by the battery.")
    if None in said:
        text = f"{name} cannot be read, and `journalctl -u batteryd` says why. Often the maker's"
        return Finding(topic, Verdict.WRONG, f"{text} script has it.")
    if said == (False, True, False):
        text = f"{name} is inverted: it says that power is there exactly when it is not."
        return Finding(topic, Verdict.WRONG, text, edits.polarity(subject, only) if only else None)
    if len(set(said)) == 1:
        text = (
            f"{name} is dead: it says that power is {'there' if said[0] else 'lost'} whatever the "
            "plug does. Check its number, its jumper or spring pins, and its pull-up."
        )
        return Finding(topic, Verdict.WRONG, text, edits.without(only) if only else None)
    text = f"{name} changed once, and not twice. It may need a pull-up or a pull-down."
    return Finding(topic, Verdict.WRONG, text)


def _currents(subject: Subject, record: Record) -> Iterator[Finding]:
    cells, mains, battery = subject.board.cells, record.mains, record.battery
    if battery.current_ma is None:
        yield Finding("Current", Verdict.NOTE, "The gauge measures none.")
    for cell, fed_ma, ma in zip(cells, mains.currents_ma, battery.currents_ma, strict=False):
        if fed_ma is None or ma is None:
            continue
        reads = f"{f'{cell}: it' if len(cells) > 1 else 'It'} reads {ma:+.0f} mA on battery"
        if ma < 0 and ma <= fed_ma - STEP_MA:
            yield Finding("Current", Verdict.GOOD, f"{reads}, which is the right sign.")
        elif ma > 0 and ma >= fed_ma + STEP_MA and fed_ma < ma / 2:
            text = f"{reads}, so it is reversed: a drain must be negative."
            yield Finding("Current", Verdict.WRONG, text, edits.direction(cell))
        else:
            text = (
                f"{reads} and {fed_ma:+.0f} mA on external power, so it does not follow the plug. "
                "The sensor may measure the board's load, and not the battery."
            )
            yield Finding("Current", Verdict.WRONG, text)


def _draw(subject: Subject, record: Record) -> Iterator[Finding]:
    """With no meter to compare with, only a slip by a power of ten can be told."""
    cells, battery = subject.board.cells, record.battery
    shunts = [shunt for cell in cells for shunt in edits.shunts_of(cell)]
    if not shunts or not Change.CURRENT & record.mains.change_to(battery):
        return
    watts = sum(abs(ma or 0) for ma in battery.currents_ma) * (battery.voltage_mv or 0) / 1e6
    low, _, high = subject.draw_w
    draws = f"With {edits.ohms(shunts[0].micro_ohms)} the board draws {watts:.2f} W"
    if low <= watts <= high:
        yield Finding("Shunt", Verdict.GOOD, f"{draws}, which is plausible.")
        return
    slip = next((k for k in _SLIPS if low <= watts / k <= high), None) if len(shunts) == 1 else None
    text = f"{draws}, which is implausible: expect {low:.2g} to {high:.3g} W."
    if slip:
        text += f" With {edits.ohms(shunts[0].micro_ohms * slip)} it is {watts / slip:.1f} W."
    text += " Read the resistor beside the chip: R100 is 0.1 ohm, and R010 is 0.01."
    yield Finding("Shunt", Verdict.WRONG, text, edits.shunt(shunts[0], slip) if slip else None)


def _noticed(subject: Subject, record: Record, *, sound: bool) -> Finding:
    topic, seen_s, wiring = "Outage", record.seen_after_s, subject.board.wiring
    has_signal, drain_ma = record.battery.signal is not None, -(record.battery.current_ma or 0)
    if not sound:
        return Finding(topic, Verdict.NOTE, "How soon it is seen can be told once that is right.")
    if seen_s is None:
        text = f"It was not seen in {duration(record.lasted_s)}."
        if (state := subject.board.settings.charger_state) != "auto":
            return Finding(topic, Verdict.WRONG, f"{text} charger/state is {state}, and not auto.")
        if has_signal or (drain_ma >= _PROMPTLY_MA and record.lasted_s > _PROMPTLY_S):
            return Finding(topic, Verdict.WRONG, f"{text} See `journalctl -u batteryd`.")
        text += " With no power sense, that can take 10 minutes or more. --wait 900 finds out."
        return Finding(topic, Verdict.NOTE, text)
    text = "It was seen " + ("within 2 s" if seen_s < 2 else f"after {duration(seen_s)}")
    text += ", and so was the return." if record.return_seen else ", but the return not yet."
    if not (has_signal and wiring.chargers):  # the drill has it read every second
        text += f" Outside a drill it can take {RESTING_GAP_S} s more."
    return Finding(topic, Verdict.GOOD if record.return_seen else Verdict.NOTE, text)
