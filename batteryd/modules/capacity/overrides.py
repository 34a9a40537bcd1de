"""Overrides: they change a percentage as it is read, and nothing that is decided by it."""

from batteryd.model.settings import Settings
from batteryd.model.snapshot import Stage
from batteryd.modules.timing import passed


def override(percent: int, settings: Settings, awake_s: float, *, silicon: bool) -> Stage | None:
    in_use = settings.overrides.fake_src_support
    if not in_use or not passed(awake_s, 0, settings.overrides.start_work_wait_time / 1000):
        return None
    # By source number: whether it is on, the top of its range, its target and its reason.
    sources = (
        (silicon, 100, 0, "this board must not have a silicon cell (fake_src_support)"),
        (settings.ecm_mode, 1, 1, "emergency mode (bat_fake_cap/ecm_mode)"),
    )
    applying = [
        Stage("override", target, why)
        for number, (on, top, target, why) in enumerate(sources)
        if number in in_use and on and percent <= top
    ]
    return min(applying, key=lambda stage: stage.percent, default=None)
