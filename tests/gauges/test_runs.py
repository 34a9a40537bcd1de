"""A bq27xxx's neighbouring words are read in one transfer, where that works."""

import pytest

from batteryd.hardware import i2c
from batteryd.sim.chips.base import Chip
from batteryd.sim.chips.bq27xxx import SimBq27xxx

GOOD = {"volts": 3.8, "amps": -0.5, "celsius": 25, "soc": 55}
SHOWN = {"voltage_now": 3_800_000, "current_now": -500_000, "temp": 250, "soc": 55}


def transfers_a_reading(bench):
    bus = bench.cells[0].bus
    bench.run(15)
    before = bus.transfers
    bench.run(100)
    assert {name: bench[name] for name in SHOWN} == SHOWN
    return (bus.transfers - before) / 10


@pytest.mark.parametrize("chip", ["bq27742", "bq27441"])
def test_a_reading_takes_three_transfers(make_bench, chip):
    bench = make_bench(patch=f'&gauge {{ compatible = "ti,{chip}"; }};', **GOOD)
    assert transfers_a_reading(bench) == 3


def test_an_adapter_with_no_block_reads_gets_words(make_bench):
    bench = make_bench(**GOOD)
    bench.cells[0].bus.funcs &= ~i2c.READ_I2C_BLOCK
    assert transfers_a_reading(bench) == 8


def test_a_chip_that_sends_ones_after_the_first_word_gets_words(make_bench, monkeypatch):
    monkeypatch.setattr(SimBq27xxx, "read", Chip.read)
    assert transfers_a_reading(make_bench(**GOOD)) == 8
