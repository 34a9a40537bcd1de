"""Devicetree source, compiled by dtc."""

import re
import subprocess
from pathlib import Path

from batteryd.model.errors import UserError
from batteryd.model.text import one_line, quoted

_TIME_LIMIT_S = 20


def compile_source(text: str, file: str) -> bytes:
    if "/dts-v1/" not in text:  # bare nodes. The wrapping shares their lines, to keep the numbers.
        text = f"/dts-v1/; /plugin/; &{{/}} {{ {text}\n}};"
    command = ["dtc", "-q", "-@", "-I", "dts", "-O", "dtb", "-i", str(Path(file).parent), "-"]
    try:
        done = subprocess.run(
            command, input=text.encode(), capture_output=True, timeout=_TIME_LIMIT_S, check=False
        )
    except FileNotFoundError:
        remedy = "install device-tree-compiler, or give a compiled blob"
        raise UserError(f"{file}: compiling it needs dtc", remedy) from None
    except subprocess.TimeoutExpired:
        problem = f"{file}: dtc did not finish in {_TIME_LIMIT_S} s"
        raise UserError(problem, "look for an /include/ of something that is not a file") from None
    if done.returncode:
        raise _explain(done.stderr.decode(errors="replace"), text, file)
    return done.stdout


def _explain(complaint: str, text: str, file: str) -> UserError:
    first = next(iter(complaint.splitlines()), "dtc failed")
    place = re.search(r"<stdin>:(\d+)[-.\d]*:? *(.*)", first)
    if place is None:
        return UserError(f"{file}: {one_line(first, 200)}", "correct the devicetree source")
    lines, number = text.split("\n"), int(place[1])
    line = lines[min(number, len(lines)) - 1].strip()
    remedy = "correct that line"
    if "syntax error" in first:
        remedy = "look there and just before it for a missing ; or }"
    return UserError(f"{file}: line {number}, {quoted(line)}: {one_line(place[2], 200)}", remedy)
