"""The text of a first board file: a shipped overlay, or one for a gauge or battery that was found.

Parameters are written into the source itself, so that the file is plain to read and to edit.
"""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import batteryd
from batteryd.gauges.ip5209 import VOLTAGES
from batteryd.hardware.drivers import find_drivers
from batteryd.model.battery import LIFEPO4, TECHNOLOGIES
from batteryd.model.board import KERNEL_SUPPLY
from batteryd.model.control import KINDS
from batteryd.model.errors import UserError, did_you_mean
from batteryd.model.text import quoted

FOLDER = Path(batteryd.__file__).parent / "dts"
_OVERRIDES = re.compile(r"\n/ \{\n\t__overrides__ \{\n(.*?)\t\};\n\};\n", re.DOTALL)
_PARAMETER = re.compile(r'(\w+) = <&(\w+)>, "([^"]+):0";')

_FOUND = """\
// {compatible}, as `batteryd probe` found it
//
// To have batteryd know of a power-sense pin, see `batteryd init --list`.
/dts-v1/;
/plugin/;

&{{/}} {{
	battery: battery {{
		compatible = "simple-battery";
		// Without this, the number of cells in series is taken from the first voltage.
		// batteryd,series-cells = <1>;
		// The pack's rated charge: cells in parallel add up, and cells in series do not.
		// charge-full-design-microamp-hours = <3000000>;
	}};

	bus: i2c-batteryd {{
		#address-cells = <1>;
		#size-cells = <0>;
		// The N of /dev/i2c-N.
		batteryd,bus-number = <{bus}>;

		gauge: fuel-gauge@{address:x} {{
{others}			compatible = "{compatible}";
			reg = <{address:#04x}>;
			monitored-battery = <&battery>;
{shunt}		}};
	}};
}};

/ {{
	__overrides__ {{
		capacity = <&battery>, "charge-full-design-microamp-hours:0";
		bus = <&bus>, "batteryd,bus-number:0";
		addr = <&gauge>, "reg:0";
{shunt_parameter}	}};
}};
"""
_SHUNT = """\
			// A guess, in micro-ohms. A resistor marked R100 is 100000, and R010 is 10000.
			shunt-resistor = <100000>;
			// Turn this on if the current is positive while the board runs on its battery.
			// batteryd,invert-current;
"""
_KERNELS = """\
// A battery that the kernel drives
/dts-v1/;
/plugin/;

&{{/}} {{
	// This adds to the battery of the board's own devicetree, if that has one.
	battery: battery {{
		compatible = "simple-battery";
{chemistry}		// Without this, the number of cells in series is taken from the first voltage.
		// batteryd,series-cells = <1>;
		// The pack's rated charge, if the kernel does not give it.
		// charge-full-design-microamp-hours = <3000000>;
	}};

	kernel-battery {{
		compatible = "batteryd,power-supply";
		// Its name in /sys/class/power_supply.
		batteryd,supply-name = "{name}";
	}};
{inputs}}};

/ {{
	__overrides__ {{
		capacity = <&battery>, "charge-full-design-microamp-hours:0";
	}};
}};
"""
_INPUT = """
	// The board is on battery when no node of this kind is online.
	kernel-input-{number} {{
		compatible = "batteryd,mains-supply";
		batteryd,supply-name = "{name}";
	}};
"""


@dataclass(frozen=True)
class Starter:
    name: str
    source: str

    @property
    def title(self) -> str:
        return self.source.partition("\n")[0].removeprefix("// ").rstrip(".")

    @property
    def parameters(self) -> dict[str, tuple[str, str]]:
        """The label and the property that each one sets."""
        block = "".join(_OVERRIDES.findall(self.source))
        return {name: (label, prop) for name, label, prop in _PARAMETER.findall(block)}

    @property
    def chips(self) -> list[tuple[str, int]]:
        found = re.findall(r'compatible = "([^"]+)";\s+reg = <(\w+)>', self.source)
        return [(compatible, int(address, 16)) for compatible, address in found]

    def fits(self, compatible: str, address: int) -> bool:
        """Whether its one gauge is of that family, at that address."""
        drivers = find_drivers()
        return [(drivers[chip], at) for chip, at in self.chips if chip in drivers] == [
            (drivers[compatible], address)
        ]

    def written(self, values: Mapping[str, int]) -> str:
        text, known = _OVERRIDES.sub("", self.source), self.parameters
        for name, value in values.items():
            if name not in known:
                problem = f"{self.name} has no parameter {quoted(name)}"
                raise UserError(problem, _choose(name, known, f"it has {', '.join(known)}"))
            text = _set(text, *known[name], value)
        return text


def shipped() -> dict[str, Starter]:
    files = sorted(FOLDER.glob("*.dts*"), key=lambda file: file.stem)
    return {file.stem: Starter(file.stem, file.read_text("utf-8")) for file in files}


def built_around(compatible: str) -> Starter | None:
    """The shipped board that a chip belongs to, if it is found on no other."""
    boards = [board for board in shipped().values() if compatible in dict(board.chips)]
    return boards[0] if boards and (compatible in KINDS or compatible in VOLTAGES) else None


def path_of(name: str) -> Path:
    return next(file for file in FOLDER.glob("*.dts*") if file.stem == name)


def named(name: str, *, or_file: bool = False) -> Starter:
    """By its name or the end of it, in any case: X728 is geekworm-x728."""
    boards = shipped()
    wanted = re.sub(r"[\s_]+", "-", re.sub(r"\.dtso?$", "", name.strip().lower()))
    wanted = re.sub(r"x120\d$", "x1200", wanted)
    fitting = [board for board in boards if f"-{board}".endswith(f"-{wanted}")]
    if len(fitting) != 1:
        remedy = _choose(wanted, boards, "batteryd init --list shows them")
        raise UserError(f"no {'file or ' * or_file}shipped board is called {quoted(name)}", remedy)
    return boards[fitting[0]]


def has_shunt(compatible: str) -> bool:
    """Whether it is a bare current monitor, which knows nothing of its shunt or of a battery."""
    return compatible.startswith("ti,ina")


def for_gauge(bus: int, address: int, compatibles: list[str]) -> Starter:
    others, shunt = ", ".join(compatibles[1:4]), has_shunt(compatibles[0])
    source = _FOUND.format(
        bus=bus,
        address=address,
        compatible=compatibles[0],
        others=f"\t\t\t// It may also be: {others}\n" if others else "",
        shunt=_SHUNT if shunt else "",
        shunt_parameter='\t\tshunt = <&gauge>, "shunt-resistor:0";\n' if shunt else "",
    )
    return Starter(compatibles[0], source)


def for_kernel_battery(name: str, technology: str | None, inputs: Iterable[str]) -> Starter:
    """`technology` is the kernel's word. Lithium-ion, the default, is left to the board's tree."""
    chemistry = next((c for c, word in TECHNOLOGIES.items() if word == technology), None)
    differs = chemistry == LIFEPO4 or (chemistry and not chemistry.startswith("lithium"))
    source = _KERNELS.format(
        name=_escaped(name),
        chemistry=f'\t\tdevice-chemistry = "{chemistry}";\n' if differs else "",
        inputs="".join(_INPUT.format(number=n, name=_escaped(s)) for n, s in enumerate(inputs)),
    )
    return Starter(KERNEL_SUPPLY, source)


def _escaped(text: str) -> str:
    """Fit to stand between a devicetree's double quotes."""
    unsafe = re.compile(rb"[^\w .,:@+-]")
    return unsafe.sub(lambda byte: b"\\x%02x" % byte[0][0], os.fsencode(text)).decode()


def _set(text: str, label: str, prop: str, value: int) -> str:
    """The first such property after the label, even if it is commented out."""
    before, mark, node = text.partition(f"\t{label}: ")
    shown = f"{value:#04x}" if prop == "reg" else value
    node = re.sub(rf"(?<=\t)(// )?{re.escape(prop)} = <\w+>", f"{prop} = <{shown}>", node, count=1)
    if prop == "reg":
        node = re.sub(r"@\w+", f"@{value:x}", node, count=1)
    return before + mark + node


def _choose(word: str, known: Iterable[str], otherwise: str) -> str:
    guess = did_you_mean(word, list(known))
    return f"did you mean {guess}?" if guess else otherwise
