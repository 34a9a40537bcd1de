"""Whether the shipped board that a file was written from has gained something since."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from batteryd.cli.support import starters
from batteryd.cli.support.boards import board_from
from batteryd.model.board import Board
from batteryd.model.control import Ability, abilities_of
from batteryd.model.text import decode

_GAINS = {
    Ability.CUT: "cuts the power after a halt",
    Ability.RESTART: "starts the board again when power returns",
    Ability.CHARGING: "can limit the charge",
}


def news_of_twins(files: Sequence[str], board: Board) -> Iterator[str]:
    """`init` copies a shipped board's title into the first line."""
    by_title = {starter.title: starter for starter in starters.shipped().values()}
    for file in files:
        with suppress(OSError), Path(file).open("rb") as stream:
            title = decode(stream.read(256)).partition("\n")[0].removeprefix("// ").rstrip(". ")
            if (twin := by_title.get(title)) and (
                gains := list(_gains(board, board_from([str(starters.path_of(twin.name))])))
            ):
                capacity = f" capacity={mah:.0f}mAh" if (mah := board.battery.design_mah) else ""
                command = f"sudo batteryd init {twin.name}{capacity} --force"
                revisions = [n for n in starters.shipped() if n.startswith(f"{twin.name}-v")]
                yield (
                    f"{file}: the shipped {twin.name} is newer: it {' and '.join(gains)}; to take "
                    f"it, which undoes your edits, run `{command}`"
                    + "".join(f"; for a {n[-2:].upper()}, name {n}" for n in revisions)
                )


def _gains(board: Board, twin: Board) -> Iterator[str]:
    gained = abilities_of(twin.wiring.controllers) & ~abilities_of(board.wiring.controllers)
    yield from (text for ability, text in _GAINS.items() if ability in gained)
    for own, shipped in zip(board.wiring.chargers, twin.wiring.chargers, strict=False):
        if own.online and shipped.online and own.online.bias is None and shipped.online.bias:
            yield f"sets the pull of {shipped.online}"
