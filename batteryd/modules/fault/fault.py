"""Under-voltage, and the decision to power off. Both go by the cells' own measurements."""

from batteryd.model.events import Event, PowerOff
from batteryd.model.reading import Break, PackState, Sample, fresh_cells
from batteryd.model.settings import Settings
from batteryd.model.snapshot import FaultState
from batteryd.modules.fault.cutoff import Cutoff
from batteryd.modules.fault.poweroff import GRACE_S, REASONS, Evidence
from batteryd.modules.fault.sag import Sag
from batteryd.modules.lifetime import expire
from batteryd.modules.timing import Episode, passed

_WATCH_CLOSELY_MV = 100


class Fault:
    def __init__(self) -> None:
        self.cutoff, self._sag = Cutoff(), Sag()
        self._reasons = [(reason(), Episode()) for reason in REASONS]
        self._grace_from_s = 0.0
        self._standing: PowerOff | None = None
        self.due_s: float | None = None

    def step(
        self, sample: Sample, pack: PackState, shown_pct: int | None, settings: Settings
    ) -> list[Event]:
        """`pack` adds the percentage and the time left, and `shown_pct` only labels a report."""
        now, s = sample.awake_s, settings.fault
        if sample.breaks:
            expire(sample.breaks, self._sag, *(reason for reason, _ in self._reasons))
            if Break.SWAP in sample.breaks:
                self.begin_grace(now)
        events = self.cutoff.step(sample, shown_pct, s)
        self._sag.step(sample, self.cutoff.lowest_mv, self.cutoff.in_use_mv(s), s)
        events += self._decide(self._evidence(sample, pack, settings), settings)
        lowest_mv, limit_mv = self.cutoff.lowest_mv, self.cutoff.in_use_mv(s) + _WATCH_CLOSELY_MV
        close = self.cutoff.checking or (lowest_mv is not None and lowest_mv < limit_mv)
        self.due_s = now + 1 if close else None
        return events

    def begin_grace(self, now: float) -> None:
        self._grace_from_s = now

    def state(self, settings: Settings) -> FaultState:
        cutoff, armed = self.cutoff, bool(settings.poweroff)
        flat = cutoff.is_low(settings.fault) and not self._sag.waits
        standing = self._standing if armed else None
        return FaultState(
            cutoff.in_use_mv(settings.fault), cutoff.announced, flat, flat and armed, standing
        )

    def threat(self, old: Settings, new: Settings, pack: PackState) -> str | None:
        """How a change of settings could stop the board, if it could."""
        before, after = self._limits_reached(old, pack), self._limits_reached(new, pack)
        return next((text for key, text in after.items() if key not in before), None)

    def _limits_reached(self, settings: Settings, pack: PackState) -> dict[object, str]:
        evidence = self._evidence(pack.sample, pack, settings)
        limits = (x for reason, _ in self._reasons for x in reason.reached(evidence, settings))
        return dict(limits) if settings.poweroff else {}

    def _evidence(self, sample: Sample, pack: PackState, settings: Settings) -> Evidence:
        now, fresh = sample.awake_s, bool(fresh_cells(sample.cells))
        settled = passed(now, self._grace_from_s, GRACE_S)
        return Evidence(now, sample, pack, self.cutoff, self._sag, settings.fault, fresh, settled)

    def _decide(self, evidence: Evidence, settings: Settings) -> list[Event]:
        """Each reason is announced once in its own episode, and one at a time."""
        events: list[Event] = []
        self._standing = None
        for reason, episode in self._reasons:
            explanation, gone = reason.judge(evidence)
            event = (
                PowerOff(reason.name, explanation) if explanation and settings.poweroff else None
            )
            self._standing = self._standing or event
            if episode.begins(event is not None and not events, gone=gone) and event is not None:
                events.append(event)
        return events
