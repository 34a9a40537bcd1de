"""`batteryd get`"""

import argparse

from batteryd.cli.support.client import Client
from batteryd.cli.support.words import styled


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="without it, all are listed")


def run(args: argparse.Namespace) -> None:
    if args.name is not None:
        print(Client().ask("GetTunable", "s", args.name))
        return
    tunables = Client().ask("ListTunables")
    name_width, value_width = (max(len(row[k]) for row in tunables) for k in (0, 1))
    for name, value, allowed, _ in tunables:
        print(f"{name:{name_width}}  {value:>{value_width}}  {styled(allowed, 'dim')}")
