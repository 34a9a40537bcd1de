"""Whether a cell's resistance has doubled, against its own record under like conditions.

A sound cell's resistance doubles as it cools or empties. It also looks larger under a light load,
and over a longer step. So each kind of step has a record of its own, and steps near empty are left
out. Steps are judged in batches, by their median:

    the batch is                 what happens
    one of the first three       it makes the record
    under 1.5 times the record   a rise has ended. The next two such batches refine the record.
    more                         a rise goes on. It is a failure once it has lasted for 3 batches
                                 and 15 minutes, and its median is twice the record.
"""

from collections.abc import Iterator
from math import exp
from typing import Any

from batteryd.model.numbers import median
from batteryd.modules.health.steps import Step, middle

_LOWEST_PCT = 30  # at 0 °C a real cell's had risen by half at 25%, and threefold at 15%
_BAND_DC = 50
_QUICK_S, _HEAVY_C = 5, 1
_BATCH, _BATCH_ERROR = 7, 0.1
_LEAST_RECORD, _WHOLE_RECORD = 3, 5  # batches
_DOUBLED, _RECOVERED = 1.95, 1.5  # twice, less what a gauge's steps may take off it
_LASTING_BATCHES, _LASTING_S = 3, 900
_KEPT_BATCHES = 9
_AGEING_S = 90 * 86400  # a rise that is slower than this is wear, and the record follows it


class ResistanceRecord:
    def __init__(self, memory: dict[str, Any]) -> None:
        self._memory = memory

    def add(self, step: Step, temp_dc: float, percent: float | None) -> Iterator[str | None]:
        """A failure's description when it shows, or None when it has clearly gone."""
        if percent is not None and percent < _LOWEST_PCT:
            return
        celsius = round(temp_dc / _BAND_DC) * _BAND_DC // 10
        quick, heavy = step.seconds < _QUICK_S, step.peak_c > _HEAVY_C
        kind = f"{celsius}{' quick' * quick}{' heavy' * heavy}"
        band = self._memory.setdefault("bands", {}).setdefault(kind, {"steps": []})
        band["steps"].append(step.mohm)
        if len(band["steps"]) < _BATCH:
            return
        (mohm, error), band["steps"] = middle(band["steps"]), []
        if error > _BATCH_ERROR:
            return
        now, usual = self._memory["time_s"], band.get("mohm", mohm)
        batches = band.get("batches", 0)
        # A band that has not been visited for long has aged unseen.
        aged = mohm + (usual - mohm) * exp((band.get("time_s", now) - now) / _AGEING_S)
        band.update(time_s=now, mohm=aged)
        if batches < _LEAST_RECORD or mohm < _RECOVERED * usual:
            band.pop("rise", None)
            if batches < _WHOLE_RECORD:
                band.update(batches=batches + 1, mohm=aged + (mohm - aged) / (batches + 1))
            if batches >= _LEAST_RECORD and self._memory.get("failed", kind) == kind:
                yield None
            return
        since_s, *risen = band.get("rise", [now])
        risen = [*risen[1 - _KEPT_BATCHES :], mohm]
        band["rise"] = [since_s, *risen]
        lasted = len(risen) >= _LASTING_BATCHES and now - since_s >= _LASTING_S
        if lasted and median(risen) >= _DOUBLED * aged:
            self._memory["failed"] = kind  # another kind's record may date from after the failure
            yield f"the resistance rose from {usual:.0f} to {median(risen):.0f} mOhm at {celsius} C"
