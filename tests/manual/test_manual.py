"""The README and docs/ say only what is so: their examples run, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest
from support.boards import ROOT, board_text
from support.machine import BATTERYD

from batteryd.cli import COMMANDS, build_parser
from batteryd.cli.support.boards import board_from
from batteryd.model.properties import PROPERTIES
from batteryd.model.settings import Settings
from batteryd.model.tunables import TUNABLES
from batteryd.outputs.dbus.interface import introspection_xml

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
INHIBIT = """/ {
    pins: pins { gpio-controller; #gpio-cells = <2>; };
    inhibit { compatible = "batteryd,charge-inhibit"; gpios = <&pins 16 0>; };
};"""


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    for page in PAGES:
        for k, text in enumerate(pattern.findall(page.read_text())):
            yield pytest.param(text, id=f"{page.name}-{k}")


def commands(block):
    """Each batteryd command's arguments, and the file that its output goes to."""
    for line in block.replace("\\\n", " ").splitlines():
        for found in re.finditer(
            r"(?:^|[|&;] *)(?:\$ )?(?:sudo )?batteryd ([^|&;<>]*)(?:> *(\S+))?", line
        ):
            yield shlex.split(found[1], comments=True), found[2]


@pytest.mark.parametrize("block", [b for b in blocks("sh") if any(commands(b.values[0]))])
def test_every_command_is_one_that_batteryd_takes(block):
    for words, _ in commands(block):
        assert build_parser().parse_args(words).run


def needs_more_than_a_daemon(words, home):
    """A real bus, /etc, a terminal, a whole discharge, or a file that only its reader has."""
    if (
        words[0] in ("probe", "init", "read", "run", "monitor", "fit", "drill")
        or "--watch" in words
    ):
        return True
    if any(word.startswith("/") or word in ("--save", "--default") for word in words):
        return True
    inputs = [word.split(",")[0] for word in words[1:] if not word.startswith("-")]
    return words[0] == "check" and not (inputs and all((home / name).exists() for name in inputs))


def test_the_commands_succeed_beside_a_running_daemon(machine):
    home = machine.folder
    for name in ("dts", "examples"):
        shutil.copytree(ROOT / name, home / name)
    machine.start_bus()
    machine.start_daemon(patch=INHIBIT)
    ran = set()
    for block in blocks("sh"):
        for words, output in commands(block.values[0]):
            if not needs_more_than_a_daemon(words, home):
                done = machine.run("env", "-C", home, *BATTERYD, *words)
                assert done.returncode == 0, (block.id, words, done.stderr)
                ran.add(words[0])
                if output and "/" not in output:
                    (home / output).write_text(done.stdout)
    assert ran >= {"status", "set", "check", "replay", "history", "health"}


@pytest.mark.parametrize("block", list(blocks("dts")))
def test_every_devicetree_example_loads_without_a_warning(block, tmp_path):
    (tmp_path / "example.dts").write_text(block)
    (ups := tmp_path / "ups.dts").write_text(board_text("ups", INHIBIT))
    base = [] if re.search(r"reg = <0x|\"batteryd,(power|iio)-", block) else [ups]
    assert board_from([*map(str, base), str(tmp_path / "example.dts")]).warnings == ()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


def test_the_reports_page_has_every_report_and_health_event_that_the_modules_name():
    page = (ROOT / "docs/reports.md").read_text()
    source = "".join(path.read_text() for path in (ROOT / "batteryd/modules").rglob("*.py"))
    named = set(re.findall(r"\bEVT_\w+|\b9200\d{5}\b|\b1(?:[01]0[1-9]|201)\b", source))
    assert len(named) > 20
    assert {name for name in named if name not in page} <= {"920001057"}  # the end of a range


def test_the_interfaces_page_has_everything_in_the_tables():
    page = (ROOT / "docs/interfaces.md").read_text()
    settings = {f"{m.folder}/{name}" for m in Settings().modules().values() for name in m.specs()}
    wanted = [f"| `{row.name}` | {row.unit} | {row.doc} |" for row in PROPERTIES]
    wanted += [f"`{name}`" for name in TUNABLES.keys() - settings]
    wanted += [f"`batteryd {name}" for name in COMMANDS]
    wanted += re.findall(r'<(?:method|signal) name="(\w+)"', introspection_xml())
    assert [text for text in wanted if text not in page] == []
