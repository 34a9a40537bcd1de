"""Buses and addresses, as people type them."""

from argparse import ArgumentTypeError

from batteryd.model.text import integer, quoted


def bus_number(text: str) -> int:
    number = integer(text.removeprefix("/dev/").removeprefix("i2c-"))
    if number is None or not 0 <= number < 2**20:
        raise ArgumentTypeError(f"{quoted(text)} is no bus: give the N of /dev/i2c-N")
    return number


def chip_address(text: str) -> int:
    address = integer(text)
    if address is None or not 0x03 <= address <= 0x77:
        raise ArgumentTypeError(f"{quoted(text)} is no 7-bit address: write it like 0x36")
    return address
