"""Damaged and oversized files get an error that names them, never a crash or a hang."""

import os
import random
import struct
import zlib
from pathlib import Path

import pytest
from board.test_huawei import folding, weights
from board.test_overlays import SENSORS
from board.trees import HAT, PLUGIN, dtbo_image, one
from hypothesis import given, settings
from hypothesis import strategies as st
from support.boards import board_text

from batteryd.board import directory, source

AWKWARD = (0, 1, 2, 3, 9, 0x7FFF_FFFF, 0x8000_0000, 2**32 - 12, 2**32 - 4, 2**32 - 1)


def damage(data, dice):
    data = bytearray(data)
    for _ in range(dice.randint(1, 4)):
        at = dice.randrange(len(data))
        match dice.randrange(8):
            case 0:
                del data[max(at, 4) :]
            case 1 | 2 | 3:
                data[at & ~3 : (at & ~3) + 4] = struct.pack(">I", dice.choice(AWKWARD))
            case _:
                data[at] = dice.choice((dice.randrange(256), data[at] ^ 1, *b"\0/:@=,"))
    return bytes(data)


@pytest.mark.parametrize("kind", ["tree", "parameters", "huawei", "image", "packed image"])
def test_a_damaged_file_loads_or_is_named(load, save, kind):
    text = {"parameters": SENSORS, "huawei": folding(weights("1 2 3"))}
    sound = Path(save("sound.dtb", text.get(kind, board_text("handheld")))).read_bytes()
    if "image" in kind:
        sound = dtbo_image([sound] * 2, zlib.compress if "packed" in kind else None)[:-1000]
    parameters = ",gauge,addr=0x37,i2c3,cells=a,word=c" * (kind == "parameters")

    @settings(max_examples=150)
    @given(st.integers(0, 2**32))
    def survives(seed):
        result = load(save("damaged", damage(sound, random.Random(seed))) + parameters)
        assert result.errors or result.gauges
        for message in result.errors + result.warnings:
            assert "/damaged: " in message and message.replace("\n  fix", "", 1).isprintable()

    survives()


def test_a_blob_that_is_cut_short_says_so(load, save):
    cut = Path(save("hat.dtbo", HAT)).read_bytes()[:100]
    assert "cut.img: the blob is damaged (it ends after 100" in one(
        load(save("cut.img", cut)).errors
    )


def test_a_length_that_wraps_round_never_reaches_libfdt(load, save):
    blob = bytearray(Path(save("x.dtb", "/dts-v1/; / { a = <1>; };")).read_bytes())
    struct.pack_into(">i", blob, int.from_bytes(blob[8:12], "big") + 12, -12)
    assert "longer than the blob" in one(load(save("x.img", bytes(blob))).errors)


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (b"a {" * 65 + b"};" * 65, "over 64 deep"),
        (b"\xd0\x0d\xfe\xed\x00\x50\x00\x00" + bytes(100), "over 4 MiB"),
        (b"\xd0\x0d\xfe\xed\0\0\0\0" * 2000, "over 1024 entries"),
        (struct.pack(">8I", 0xD7B7AB1E, 32, 32, 32, 2**31, 32, 0, 0), "over 1024 entries"),
        (b" " * (8 * 2**20 + 1), "over 8 MiB"),
        (b'blob { data = /incbin/ ("/dev/zero", 0, 9000000); };', "over 8 MiB"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_past_a_limit_is_refused(load, save, content, limit):
    assert limit in one(load(save("big", content)).errors)


def test_an_endless_file_is_refused(load):
    assert "over 64 MiB" in one(load("/dev/zero").errors)


def test_fragments_cannot_nest_past_the_limit_either(load):
    steps = "".join(f"&n{n} {{ a {{ n{n + 1}: b {{ }}; }}; }};" for n in range(40))
    assert "over 64 deep" in one(load(f"{PLUGIN} &{{/}} {{ n0: b {{ }}; }}; {steps}").errors)


def test_a_compiler_that_waits_for_ever_is_stopped(load, tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "pipe.h")
    monkeypatch.setattr(source, "_TIME_LIMIT_S", 0.2)
    assert "cpp did not finish" in one(load('#include "pipe.h"\n;').errors)


def test_a_folder_with_too_many_files_is_refused(load, save, tmp_path, monkeypatch):
    monkeypatch.setattr(directory, "MAX_ENTRIES", 2)
    for name in "abc":
        save(f"tree/{name}", b"")
    assert "over 2 files" in one(load(str(tmp_path / "tree")).errors)
