#!/usr/bin/python3
"""The only part of the test that runs in the guest: it runs commands that come over a serial port.

A request and its answer are one line of JSON each.
"""

import base64
import json
import subprocess
import sys
import tempfile
from pathlib import Path

if "batteryd_test_guest" not in Path("/proc/cmdline").read_text().split():
    sys.exit("This runs only in the guest of `make vm-test`.")

with Path("/dev/virtio-ports/agent").open("r+b", buffering=0) as port:
    requests, answers = (open(port.fileno(), mode, closefd=False) for mode in ("rb", "wb"))  # noqa: SIM115

    def send(**message):
        answers.write(json.dumps(message).encode() + b"\n")
        answers.flush()

    send(id=0)
    for request in map(json.loads, requests):
        with tempfile.TemporaryFile() as output:  # a pipe could be held open by what is left behind
            limit = ["timeout", "--kill-after=5", str(request["seconds"])]
            status = subprocess.run(
                [*limit, "bash", "-e", "-o", "pipefail", "-c", request["command"]],
                input=base64.b64decode(request["input"]),
                stdout=output,
                stderr=output,
            ).returncode
            output.seek(0)
            send(id=request["id"], status=status, output=output.read().decode(errors="replace"))
