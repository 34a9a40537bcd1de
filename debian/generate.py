"""Prints the installed files that are made from the code, so that they cannot fall behind it."""

import argparse
import site
import sys
from collections.abc import Iterator
from pathlib import Path

from batteryd import __version__
from batteryd.cli import COMMANDS, build_parser

_DOCTYPE = """\
<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
"""


def introspection() -> str:
    from batteryd.outputs.dbus.interface import introspection_xml

    return _DOCTYPE + introspection_xml()


def metadata() -> str:
    """So that pip knows batteryd is there, when a plug-in that depends on it is installed."""
    return f"Metadata-Version: 2.1\nName: batteryd\nVersion: {__version__}"


def sitedir(prefix: str) -> str:
    """Where this Python looks for packages under `prefix`, or else where most would."""
    library = Path(prefix, "lib")
    known = (folder for folder in site.getsitepackages() if Path(folder).is_relative_to(library))
    return next(known, f"{library}/python3.{sys.version_info.minor}/site-packages")


def man() -> str:
    page = Path(__file__).with_name("batteryd.1.in").read_text()
    commands = (line for name, verb in _verbs(build_parser()) for line in _section(name, verb))
    return page.replace("@VERSION@", __version__).replace("@COMMANDS@", "\n".join(commands))


def completion() -> str:
    script = Path(__file__).with_name("completion.bash.in").read_text()
    cases = (
        f"        {name}) words='{' '.join(verb._option_string_actions)}' ;;"
        for name, verb in _verbs(build_parser())
    )
    return script.replace("@VERBS@", " ".join(COMMANDS)).replace("@OPTIONS@", "\n".join(cases))


def _verbs(parser: argparse.ArgumentParser) -> list[tuple[str, argparse.ArgumentParser]]:
    [verbs] = (action.choices for action in parser._actions if action.choices)
    return [(name, verbs[name]) for name in COMMANDS]


def _section(name: str, verb: argparse.ArgumentParser) -> Iterator[str]:
    formatter = verb._get_formatter()
    usage = " ".join(verb.format_usage().split()[1:]).replace(" [-h]", "")
    yield from (f".SS {name}", f"\\fB{_roff(usage)}\\fR", ".PP", _roff(verb.description))
    for action in verb._actions:
        if action.dest != "help" and action.help not in (None, argparse.SUPPRESS):
            term = formatter._format_action_invocation(action)
            yield from (".TP", f"\\fB{_roff(term)}\\fR", _roff(formatter._expand_help(action)))


def _roff(text: str) -> str:
    text = " ".join(text.split()).replace("\\", "\\e").replace("-", "\\-")
    return "\\&" + "".join(c if c.isascii() else f"\\[u{ord(c):04X}]" for c in text)


if __name__ == "__main__":
    what, *arguments = sys.argv[1:]
    makers = introspection, metadata, sitedir, man, completion
    print({maker.__name__: maker for maker in makers}[what](*arguments))
