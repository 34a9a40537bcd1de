"""CPU time to load a phone-sized board: as a blob, with a product's overlay, and as a folder."""

import subprocess
import tempfile
import time
from pathlib import Path

from batteryd.board.blob import parse_blob
from batteryd.cli.support.boards import board_from

BLOCKS, DEVICES, FRAGMENTS = 200, 20, 160  # 4,200 nodes with 40,000 properties
PROPERTIES = " ".join(f"acme,value-{n} = <{n} 2 3>;" for n in range(7))
GAUGE = 'gauge@55 { compatible = "ti,bq27541"; reg = <0x55>; };'


def device(label: str, address: int) -> str:
    own = f'compatible = "acme,{label}"; reg = <{address}>; {PROPERTIES}'
    return f"{label}: {label}@{address:x} {{ {own} }};"


def compiled(path: Path, source: str) -> Path:
    subprocess.run(["dtc", "-q", "-@", "-O", "dtb", "-o", path], input=source.encode(), check=True)
    return path


def main(folder: Path) -> None:
    blocks = "".join(
        f"b{b}: block{b} {{ {''.join(device(f'd{b}_{d}', d) for d in range(DEVICES))} }};"
        for b in range(BLOCKS)
    )
    bus = f"i2c {{ batteryd,bus-number = <1>; {GAUGE} }};"
    base = compiled(folder / "base.dtb", f"/dts-v1/; / {{ soc {{ {blocks} {bus} }}; }};")
    fragments = "".join(
        f"&b{b} {{ link = <&d{b}_0>; {''.join(device(f'o{b}_{d}', d) for d in range(5))} }};"
        for b in range(FRAGMENTS)
    )
    overlay = compiled(folder / "product.dtbo", f"/dts-v1/; /plugin/; {fragments}")
    for node in parse_blob(base.read_bytes(), base.name).walk():
        place = folder / f"live{node.path}"
        place.mkdir()
        for name, value in node.properties.items():
            (place / name).write_bytes(value)

    for files in ([base], [base, overlay], [folder / "live"], [folder / "live", overlay]):
        times = []
        for _ in range(5):
            start = time.process_time()
            board_from([str(file) for file in files])
            times.append(time.process_time() - start)
        print(f"{' + '.join(file.name for file in files):25} {min(times):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
