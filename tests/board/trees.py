"""Pieces of devicetree for the tests to put together."""

import struct

PLUGIN = "/dts-v1/; /plugin/;\n"
GAUGE = 'gauge@36 { compatible = "maxim,max17048"; reg = <0x36>; };'
BASE = """/dts-v1/;
/ {
    compatible = "acme,board";
    aliases { i2c1 = &i2c1; i2c3 = &spare; };
    soc {
        gpio: gpio@100 { compatible = "acme,gpio"; gpio-controller; #gpio-cells = <2>; };
        i2c_arm: i2c1: i2c@7000 { status = "disabled"; };
        spare: i2c@8000 { };
        unnumbered: i2c@9000 { };
    };
};
"""
HAT = f"""{PLUGIN}
&{{/}} {{
    cell: cell {{ compatible = "simple-battery"; charge-full-design-microamp-hours = <5000000>; }};
}};
&i2c1 {{
    status = "okay";
    gauge: ups@36 {{ compatible = "maxim,max17048"; reg = <0x36>; monitored-battery = <&cell>; }};
}};
"""


def chip(compatible, address, more=""):
    name = compatible.partition(",")[2]
    return f'{name}@{address:x} {{ compatible = "{compatible}"; reg = <{address}>; {more} }};'


def fault(properties, name="battery_fault"):
    return f'{name} {{ compatible = "huawei,battery_fault"; {properties} }};\n'


def battery(properties, name="battery"):
    return f'{name} {{ compatible = "simple-battery"; {properties} }};\n'


def dtbo_image(blobs, pack=None):
    blobs = [pack(blob) if pack else blob for blob in blobs]
    table, start = b"", 32 + 32 * len(blobs)
    for blob in blobs:
        table += struct.pack(">2I8xI12x", len(blob), start, 1 if pack else 0)
        start += len(blob)
    header = struct.pack(">8I", 0xD7B7AB1E, start, 32, 32, len(blobs), 32, 4096, bool(pack))
    return header + table + b"".join(blobs) + bytes(1000)


def one(messages):
    [message] = messages
    return message
