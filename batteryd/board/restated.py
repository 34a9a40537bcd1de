"""Nodes that a later file states again, under another name or in another place.

Whoever pastes a module node from a manual, or adds a fitted profile, cannot know what the board
calls its own. The later node is merged into the earlier one all the same.
"""

from batteryd.board.labels import BATTERY
from batteryd.board.tree import Node
from batteryd.model.board import MODULE_COMPATIBLES
from batteryd.model.errors import UserError

_SERIES = "batteryd,series-cells"
# The other `batteryd,` properties of a battery are its fitted model, and go with its OCV tables.
_NOT_FITTED = (_SERIES, "batteryd,cell-type")


class Restatements:
    def __init__(self, base: Node, top: Node) -> None:
        self._base = base
        self._battery = _unclaimed_battery(top)

    def homes(self, node: Node, parent: Node) -> list[Node]:
        """Where `node` belongs, given that its own parent went into `parent`."""
        namesake = parent.children.get(node.name)
        if node is self._battery:
            return self._homes_of_battery(node, parent)
        for compatible in node.strings("compatible") if namesake is None else ():
            if compatible in MODULE_COMPATIBLES:
                earlier = next(self._base.compatible_with(compatible), None)
                return [earlier or parent.child(node.name, node.file)]
        return [parent.child(node.name, node.file)]

    def _homes_of_battery(self, node: Node, parent: Node) -> list[Node]:
        monitored = {cell for n in self._base.devices() for cell in n.cells("monitored-battery")}
        homes = [n for n in self._base.walk() if not monitored.isdisjoint(n.phandles)]
        homes += [n for n in self._base.compatible_with(BATTERY) if n not in homes]
        namesake = parent.children.get(node.name)
        if node.name != "battery" and namesake is not None:
            homes = [namesake]  # one of several, picked by name
        elif not homes:
            taken = namesake is not None and not (namesake.okay and _may_be_battery(namesake))
            homes = [parent.child(f"{node.name}-profile" if taken else node.name, node.file)]
        if any(name.startswith("ocv-capacity-table-") for name in node.properties):
            for home in homes:
                _require_same_series(home, node)
                for name in [name for name in home.properties if _is_fitted(name)]:
                    del home.properties[name]
        return homes


def _unclaimed_battery(top: Node) -> Node | None:
    """The file's only battery, unless the file links it to a gauge of its own."""
    nodes = list(top.walk())
    batteries = [node for node in nodes if BATTERY in node.strings("compatible")]
    if len(batteries) != 1 or any("monitored-battery" in node.properties for node in nodes):
        return None
    return batteries[0]


def _require_same_series(battery: Node, profile: Node) -> None:
    """A single cell's profile must not turn a pack into one cell, with a fraction of its cutoff."""
    had, has = battery.cells(_SERIES)[:1], profile.cells(_SERIES)[:1]
    if had and has and had != has:
        problem = (
            f"{profile.file}: {_SERIES} = <{has[0]}>: this profile does not suit "
            f"the {had[0]} cells in series of {battery.file_of(_SERIES)}"
        )
        raise UserError(problem, "fit a recording of the whole pack")


def _may_be_battery(node: Node) -> bool:
    """A node called `battery` may also be the gauge."""
    return node.strings("compatible") in ([], [BATTERY])


def _is_fitted(name: str) -> bool:
    return name.startswith(("ocv-capacity-", "batteryd,")) and name not in _NOT_FITTED
