"""`batteryd run`, which also notes when each reading ended. SIGUSR1 writes the notes to $NOTES."""

import json
import os
import signal
import sys
import time
from pathlib import Path

from batteryd.cli import main
from batteryd.gauges.reader import CellReader

readings, read = [], CellReader.read


def timed_read(self, *arguments):
    reading = read(self, *arguments)
    readings.append(time.monotonic())
    return reading


def write_notes(*_):
    Path(f"{os.environ['NOTES']}.new").write_text(json.dumps(readings))
    Path(f"{os.environ['NOTES']}.new").rename(os.environ["NOTES"])


CellReader.read = timed_read
signal.signal(signal.SIGUSR1, write_notes)
sys.exit(main(["run", *sys.argv[1:]]))
