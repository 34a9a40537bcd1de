"""The whole daemon on a kernel's supplies, with its own view mounted over them."""

import os
import signal
from contextlib import closing

from support import kernel
from support.kernel import on_a_fake_kernel
from support.machine import BATTERYD, Machine, require, soon

BOARD = """
    gauge { compatible = "batteryd,power-supply"; batteryd,supply-name = "BAT0"; };
    mains { compatible = "batteryd,mains-supply"; batteryd,supply-name = "AC"; };
"""
ANOTHER_CUTOFF = 'fault { compatible = "huawei,battery_fault"; vol_cutoff_normal = <3200>; };'


@on_a_fake_kernel
def test_it_reads_the_kernels_supplies_from_under_its_own_view_also_after_a_reload(tmp_path):
    require(os.access("/dev/fuse", os.W_OK), "/dev/fuse")
    cell = kernel.add_supply("BAT0", voltage_now=3_800_000, capacity=60)
    mains = kernel.add_supply("AC", type="Mains", online=1)
    (tmp_path / "board.dts").write_text(BOARD)
    paths = [f"--{name}={tmp_path / name}" for name in ("state", "view")]
    flags = ["--no-poweroff", "--sysfs", f"--board={tmp_path}/board.dts", *paths]

    with closing(Machine(tmp_path)) as machine:

        def shown():
            files = (f"/sys/class/power_supply/BAT1/{name}" for name in ("voltage_now", "status"))
            return machine.run("cat", *files).stdout.split()

        daemon = machine.start("daemon.log", *BATTERYD, "run", *flags)
        soon(lambda: shown() == ["3800000", "Charging"], 30)
        kernel.write(cell, voltage_now=3_700_000)
        kernel.write(mains, online=0)
        (tmp_path / "board.dts").write_text(BOARD + ANOTHER_CUTOFF)
        daemon.send_signal(signal.SIGHUP)
        soon(lambda: shown() == ["3700000", "Discharging"], 30)
        daemon.terminate()
        assert daemon.wait(30) == 0
        assert "Traceback" not in machine.log() and "cannot be read" not in machine.log()
