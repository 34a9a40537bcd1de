import subprocess

import pytest

from batteryd.cli.support.boards import inspection_of


class Result:
    """What the loader made of some files."""

    def __init__(self, inspection):
        findings, self.board, self.tree = inspection
        self.errors = [str(error) for error in findings.errors]
        self.warnings = findings.warnings
        self.cells = self.board.cells if self.board else ()
        self.gauges = [gauge for cell in self.cells for gauge in cell.gauges]
        self.places = [(gauge.bus, gauge.address) for gauge in self.gauges]

    def clean(self):
        assert (self.errors, self.warnings) == ([], [])
        return self


@pytest.fixture
def save(tmp_path):
    """Writes a file, compiled if its name says so, and gives its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, bytes):
            path.write_bytes(content)
        elif name.endswith((".dtb", ".dtbo")):
            command = ["dtc", "-q", "-@", "-O", "dtb", "-o", path]
            subprocess.run(command, input=content.encode(), check=True)
        else:
            path.write_text(content)
        return str(path)

    return write


@pytest.fixture
def load(save):
    """Each argument is a path, or source text that is saved as 0.dts, 1.dts and so on."""

    def inspect(*files):
        paths = [save(f"{n}.dts", f) if ";" in f else f for n, f in enumerate(files)]
        return Result(inspection_of(paths))

    return inspect
