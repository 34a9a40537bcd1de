"""`batteryd finish`: what the init system runs when the daemon has gone.

At a shutdown there is no D-Bus, no journal, no /var and nothing to write to. So it needs only the
plan that the daemon left in /run.
"""

import argparse
import logging
import time
from contextlib import closing

from batteryd.controllers import CONTROLLERS
from batteryd.controllers.last_moment import last_moment, let_charge
from batteryd.hardware.chargers import Charger, combine
from batteryd.hardware.ports import RealPorts
from batteryd.model.errors import UserError
from batteryd.store import plan
from batteryd.system import power


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "after",
        choices=("stop", "poweroff"),
        help="stop turns charging back on; poweroff also has the UPS cut its output",
    )
    parser.add_argument(
        "--force", action="store_true", help="without systemd: the file systems are safe now"
    )


def run(args: argparse.Namespace) -> None:
    logging.basicConfig(format="batteryd: %(message)s")
    if args.after == "poweroff" and not (args.force or power.is_last_moment()):
        remedy = "leave this to systemd, which runs it when the file systems are safe"
        raise UserError("the board is running, and this would cut its power", remedy)
    try:
        left = plan.find()
    except ValueError:
        raise UserError(
            f"{plan.PATH} is damaged, so nothing was done", "restart batteryd"
        ) from None
    if left is None:
        return
    with closing(RealPorts()) as ports:
        controllers = [CONTROLLERS[s.compatible](s, ports) for s in left.wiring.controllers]
        if left.limited:
            for controller in controllers:
                let_charge(controller)
        if args.after == "stop":
            return
        chargers = [Charger(spec) for spec in left.wiring.chargers]

        def online() -> bool | None:
            return combine(charger.look() for charger in chargers).online

        if last_moment(left.plan, controllers, online, time.sleep):
            print("batteryd: external power is back, so the board reboots", flush=True)
            power.call_kernel(reboot=True)
