"""`batteryd set`"""

import argparse

from batteryd.cli.support.client import Client


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="as `batteryd get` lists it")
    parser.add_argument("value", nargs="+", metavar="VALUE")
    parser.add_argument("--force", action="store_true", help="even if it could power the board off")


def run(args: argparse.Namespace) -> None:
    Client().change("SetTunable", "ssb", args.name, " ".join(args.value), args.force)
