"""The module nodes, as settings."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from batteryd.board.findings import Findings, numbers
from batteryd.board.tree import Node
from batteryd.model.board import CellSpec
from batteryd.model.errors import did_you_mean
from batteryd.model.settings import (
    WEIGHT_TABLES,
    CapacitySettings,
    FaultSettings,
    Module,
    OverrideSettings,
    PackSettings,
    Settings,
    Value,
)

M = TypeVar("M", bound=Module)

_LIFEPO4_CUTOFFS = {
    "vol_cutoff_normal": 2800,
    "vol_cutoff_sleep": 3000,
    "vol_cutoff_low_temp": 2600,
}
_SILICON_TWINS = {name: f"{name}_si" for name in FaultSettings.specs() if name.startswith("vol_")}
_SHARED_BAND_EDGE = {"volt_low_0": "volt_low", "volt_low_1": "volt_low"}


def read_settings(root: Node, cells: Sequence[CellSpec], findings: Findings) -> Settings:
    battery = cells[0].battery
    defaults: dict[str, Value] = dict(_LIFEPO4_CUTOFFS) if battery.lifepo4 else {}
    if any("batteryd,temperature-file" in g.properties for cell in cells for g in cell.gauges):
        defaults["shutdown_temp"] = 0  # that sensor may well be on the processor
    twins = _SILICON_TWINS if battery.silicon else {}
    return Settings(
        fault=_read(FaultSettings, root, findings, defaults=defaults, preferred=twins),
        pack=_read_pack(root, findings) if len(cells) == 2 else PackSettings(),
        capacity=_read(CapacitySettings, root, findings),
        overrides=_read(OverrideSettings, root, findings),
    )


def _read_pack(root: Node, findings: Findings) -> PackSettings:
    for node in root.compatible_with(PackSettings.compatible):
        for name in WEIGHT_TABLES:
            if name not in node.properties:
                remedy = f"for equal weights, add {name} = <1 1 1>"
                findings.add(node, "", f"{name} is missing", remedy)
    return _read(PackSettings, root, findings, fallback=_SHARED_BAND_EDGE)


def _read(
    module: type[M],
    root: Node,
    findings: Findings,
    *,
    defaults: Mapping[str, Value] = {},
    preferred: Mapping[str, str] = {},
    fallback: Mapping[str, str] = {},
) -> M:
    """`preferred` and `fallback` name properties that win over a setting's own, or stand in."""
    values: dict[str, Any] = dict(defaults)
    node = next(root.compatible_with(module.compatible), None)
    if node is None:
        return module(**values)
    sources, rejected = {}, []
    for name, spec in module.specs().items():
        candidates = (preferred.get(name), spec.property_name(name), fallback.get(name))
        source = next((c for c in candidates if c and c in node.properties), None)
        if source is None:
            continue
        found = numbers(node, source)
        value = found[0] if found and len(found) == 1 and not spec.lengths else found
        if value is not None and spec.accepts(value):
            values[name], sources[name] = value, source
        else:
            rejected.append((source, spec))

    settings = module(stated=frozenset(sources), **values)
    for source, spec in rejected:
        remedy = f"give {spec.allowed()}"
        findings.add(node, source, "that makes no sense", remedy, fatal=bool(spec.used(settings)))
    for name, problem, remedy in settings.conflicts():
        findings.add(node, sources.get(name, name), problem, remedy)
    _warn_of_misspellings(module, node, findings)
    return settings


def _warn_of_misspellings(module: type[Module], node: Node, findings: Findings) -> None:
    known = [spec.property_name(name) for name, spec in module.specs().items()]
    known += [*_SILICON_TWINS.values(), *_SHARED_BAND_EDGE.values()]
    for name in node.properties:
        if name not in known and (meant := did_you_mean(name, known)):
            findings.add(node, name, "this is ignored", f"did you mean {meant}?", fatal=False)
