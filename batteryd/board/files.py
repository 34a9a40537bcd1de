"""Board files, of whatever kind, as one tree."""

from collections.abc import Sequence
from pathlib import Path

from batteryd.board.blob import MAGIC, parse_blob
from batteryd.board.overlay import apply_overlay
from batteryd.board.source import compile_source
from batteryd.board.tree import Node
from batteryd.model.errors import UserError, reason
from batteryd.model.text import decode

BOARD_FOLDER = Path("/etc/batteryd/board.d")
MAX_FILE_BYTES = 16 * 2**20


def load_tree(files: Sequence[str]) -> Node:
    files = files or [str(path) for path in sorted(BOARD_FOLDER.glob("*"))]
    if not files:
        raise UserError(
            "there is no board file", f"give --board FILE, or put one in {BOARD_FOLDER}"
        )
    root = _read(files[0])
    if any("__overlay__" in node.children for node in root.children.values()):
        root, top = Node("", files[0]), root
        apply_overlay(root, top)
    for file in files[1:]:
        apply_overlay(root, _read(file))
    return root


def _read(file: str) -> Node:
    try:
        with Path(file).open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UserError(f"{file}: {reason(error)}", "name a devicetree source or blob") from None
    if len(data) > MAX_FILE_BYTES:
        problem = f"{file}: it is over {MAX_FILE_BYTES // 2**20} MiB"
        raise UserError(problem, "name a devicetree source or blob")
    return parse_blob(data if data.startswith(MAGIC) else compile_source(decode(data), file), file)
