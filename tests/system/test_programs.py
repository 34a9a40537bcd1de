"""Starting a program from a disk that does not answer."""

import fcntl
import os
import signal
import subprocess
import sys

import pytest
from support.boards import ROOT

# It ends at once if its main thread can run while another is held up in exec().
STARTER = """
import os, subprocess, sys, threading, time
from batteryd.system.power import keep_exec_from_stopping_other_threads
keep_exec_from_stopping_other_threads()
threading.Thread(target=subprocess.run, args=[sys.argv[1:]]).start()
time.sleep(0.3)
os._exit(0)
"""


@pytest.mark.parametrize("python", [sys.executable, "/usr/bin/python3"])
def test_a_program_that_hangs_in_exec_holds_up_no_other_thread(tmp_path, python):
    check = "import sys; sys.exit(sys.version_info < (3, 11))"
    if subprocess.run(["env", python, "-c", check]).returncode:
        python = sys.executable
    program = tmp_path / "program"
    program.write_text("#!/bin/sh\n")
    program.chmod(0o755)
    with program.open() as held:
        fcntl.fcntl(held, fcntl.F_SETSIG, signal.SIGWINCH)  # one that is ignored
        fcntl.fcntl(held, fcntl.F_SETLEASE, fcntl.F_WRLCK)  # whoever opens it now waits
        env = {**os.environ, "PYTHONPATH": str(ROOT)}
        assert subprocess.run([python, "-c", STARTER, program], env=env, timeout=10).returncode == 0
