"""The view as an output. Its files are made only when somebody looks."""

from collections.abc import Sequence
from pathlib import Path

from batteryd.model.events import Event
from batteryd.model.ports import Controls
from batteryd.model.properties import State
from batteryd.model.snapshot import Snapshot
from batteryd.outputs.view.mount import Mount
from batteryd.outputs.view.tree import Files, view_files
from batteryd.system.mounts import make_way


class View:
    def __init__(self, path: Path, controls: Controls, snapshot: Snapshot, state: State) -> None:
        self._controls = controls
        self._latest = snapshot, state
        self._made: tuple[Snapshot | None, Files] = None, {}
        path = path.resolve()
        make_way(path)
        path.mkdir(parents=True, exist_ok=True)
        if any(path.iterdir()):
            raise OSError("it would hide the files that are there")
        self._mount = Mount(path, self._files)

    def publish(self, snapshot: Snapshot, state: State, events: Sequence[Event]) -> None:
        self._latest = snapshot, state
        self._wake(None)

    def close(self) -> None:
        self._mount.close()

    def _wake(self, path: str | None) -> None:
        self._mount.filesystem.wake(path)

    def _files(self) -> Files:
        (snapshot, state), (made_from, files) = self._latest, self._made
        if made_from is not snapshot:
            files = view_files(snapshot, state, self._controls, self._wake)
            self._made = snapshot, files
        return files
