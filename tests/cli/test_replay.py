import json
import subprocess

import pytest
from support.boards import BOARDS
from support.machine import BATTERYD

from batteryd.model.properties import PROPERTIES

BOARD = ("--board", BOARDS / "handheld.dts")
HEADER = "time_s,voltage_v,current_a,soc_percent,event\n"
RUNS_FLAT = HEADER + "1700000000,3.5,-0.5,7,\n1700000100,3.1,,,\n1700000200,,,,\n"


@pytest.fixture
def replay(batteryd, tmp_path):
    def replay(trace, *flags):
        (tmp_path / "trace.csv").write_text(trace)
        return batteryd("replay", "trace.csv", *BOARD, *flags)

    return replay


def lines_of(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_json_lines_are_whole_and_on_the_traces_clock(replay):
    lines = lines_of(replay(RUNS_FLAT, "--json"))
    assert list(lines[0]) == ["t", "type", *(row.name for row in PROPERTIES)]
    assert (lines[0]["t"], lines[0]["capacity"], lines[0]["temp"]) == (1_700_000_000, 7, None)
    assert [(x["t"] - 1.7e9, x["type"]) for x in lines if x["type"] != "state"] == [
        (102, "uevent"),
        (102, "report"),
        (102, "action"),
    ]


def test_the_story_is_short_however_much_happens(replay):
    cycles = "".join(f"{t},3.1,-1,0,unplug\n{t + 100},3.6,1,9,plug\n" for t in range(0, 9000, 200))
    told = replay(HEADER + cycles).stdout
    assert "0:01:00  power-off (under-voltage): the battery ran down to 3100 mV" in told
    assert "42 × power-off" in told
    first_ten = "".join(cycles.splitlines(keepends=True)[:20])
    assert len(told.splitlines()) == len(replay(HEADER + first_ten).stdout.splitlines())
    assert "2:26:42" in [line for line in told.splitlines() if "  power-off" in line][-1]
    whole = replay(HEADER + cycles, "--all").stdout
    assert whole.count("  power-off (") == 45 and "Not shown" not in whole


def test_a_new_kind_of_event_does_not_hide_behind_many_of_another(replay):
    removals = "".join(f"{t},,,,remove\n{t + 50},,,,insert\n" for t in range(100, 600, 100))
    silence = "700,,,,bus-error\n800,,,,bus-ok\n1200,,,,remove\n1250,,,,insert\n1300,,,,\n"
    told = replay(HEADER + "0,3.8,-0.5,60,\n" + removals + silence).stdout
    assert "the gauge answers again" in told


def test_a_plot_marks_the_last_of_hundreds_of_events(replay, tmp_path):
    rows = "".join(f"{t * 20},4,{t % 2}\n" for t in range(1, 502))
    assert replay("time_s,voltage_v,online\n" + rows, "--plot", "plot.svg").returncode == 0
    drawing = (tmp_path / "plot.svg").read_text()
    assert "250 × power lost" in drawing and drawing.count("fill: #6b7280") >= 500


def test_the_columns_are_told_once_on_standard_error(replay):
    log = "when,ch0,ch1,ch2\n0,3800,500,1\n60,3700,NaN,1\n"
    choices = ("time_s=when", "voltage_mv=ch0", "current_ma=-ch1")
    done = replay(log, "--json", *(f"--column={choice}" for choice in choices))
    assert lines_of(done)[0]["current_now"] == -500_000
    assert done.stderr.splitlines() == [
        'batteryd: trace.csv: time from "when" (s), voltage from "ch0" (mV), '
        'current from "ch1" (mA, reversed); left out: "ch2"',
        '  warning: line 3: ch1 "NaN" is not a number, so the value before it holds',
    ]
    wrong = replay(log, "--column", "voltge=ch0")
    assert wrong.returncode == 2 and "did you mean voltage?" in wrong.stderr


def test_fit_reads_a_log_as_it_reads_the_same_trace(batteryd, tmp_path):
    curve = [(k * 120, round(4150 - 5 * k - 400 * (k / 150) ** 20)) for k in range(151)]
    clean = "time_s,voltage_v,current_a\n" + "".join(f"{t},{mv / 1000},-0.5\n" for t, mv in curve)
    (tmp_path / "log.csv").write_text(clean)
    expected = batteryd("fit", "log.csv").stdout
    (tmp_path / "log.csv").write_text(
        "millis;mV;load\n" + "".join(f"{t}000;{mv};500\n" for t, mv in curve)
    )
    done = batteryd("fit", "log.csv", "--column", "current_ma=-load")
    assert done.stdout == expected != "" and done.stderr.count('current from "load"') == 1


def test_a_plot_is_drawn(replay, tmp_path):
    assert replay(RUNS_FLAT, "--plot", "plot.svg").returncode == 0
    drawing = (tmp_path / "plot.svg").read_text()
    assert all(word in drawing for word in ("cutoff", "shown", "power-off (under-voltage)"))
    refused = replay(RUNS_FLAT, "--plot", "plot.doc")
    assert refused.returncode == 1 and not refused.stdout


def test_a_plot_is_drawn_of_a_log_whose_name_is_not_utf_8(batteryd, tmp_path):
    name = b"Pr\xfcfung.csv".decode(errors="surrogateescape")
    (tmp_path / name).write_text(RUNS_FLAT)
    assert batteryd("replay", name, *BOARD, "--plot", "plot.svg").returncode == 0
    assert "Pr fung.csv" in (tmp_path / "plot.svg").read_text()


def test_state_carries_over_from_one_replay_to_the_next(replay):
    replay(HEADER + "0,3.7,-0.5,40,\n", "--state", "state")
    [line] = lines_of(replay(HEADER + "0,3.7,-0.5,44,\n", "--state", "state", "--json"))
    assert (line["capacity"], line["raw_capacity"]) == (40, 44)


def test_a_charger_that_was_plugged_in_while_off_is_known_at_the_start(replay):
    trace = HEADER + "0,3.7,0,40,\n10,,,,off\n20,,,,plug\n30,,,,on\n"
    assert [line["status"] for line in lines_of(replay(trace, "--json"))] == [
        "Not charging",
        "Charging",
    ]


def test_a_refused_tunable_is_mentioned_and_changes_nothing(replay):
    done = replay(HEADER + "0,3.7,-0.5,40,\n5,,,,set bat_fault/vol_cutoff=60\n30,,,,\n", "--json")
    assert done.returncode == 0 and "at 5 s: bat_fault/vol_cutoff" in done.stderr
    assert {line["vol_cutoff_used"] for line in lines_of(done)} == {3150}


def test_a_trace_that_breaks_late_is_refused_before_anything_starts(replay, tmp_path):
    done = replay(RUNS_FLAT + "1700000300,oops,,,\n", "--json", "--state", "state")
    assert (done.returncode, done.stdout) == (1, "") and "trace.csv: line 5" in done.stderr
    assert not (tmp_path / "state").exists()


def test_a_closed_pipe_ends_it_quietly(tmp_path):
    rows = "".join(f"{t},{3.7 + t % 7 / 1000},-0.5,40,\n" for t in range(0, 90_000, 10))
    (tmp_path / "long.csv").write_text(HEADER + rows)
    command = [*BATTERYD, "replay", tmp_path / "long.csv", *BOARD, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stdout.readline()
        child.stdout.close()
        assert child.stderr.read() == b""


@pytest.mark.parametrize("words", [(), ("frobnicate",), ("replay",), ("run", "--speed", "5")])
def test_wrong_usage_exits_with_2(batteryd, words):
    assert batteryd(*words).returncode == 2


@pytest.mark.parametrize(("on", "off"), [("1", "0"), ("TRUE", "false"), ("1.0", " 0 ")])
def test_a_shipped_board_by_name_and_a_column_for_its_line(batteryd, tmp_path, on, off):
    (tmp_path / "log.csv").write_text(
        f"time_s,voltage_v,online\n0,4,{on}\n5,4,{on}\n13,4,{off}\n20,4,\n"
    )
    done = batteryd("replay", "log.csv", "--board", "x1200,capacity=6000mAh", "--json")
    states = [json.loads(line) for line in done.stdout.splitlines()]
    assert states[0]["charge_full_design"] == 6_000_000 and states[0]["on_battery"] == 0
    assert next(state["t"] for state in states if state["on_battery"]) == 13


def test_a_misspelt_board_and_an_unclear_line_are_named(batteryd, replay):
    assert "did you mean geekworm-x728?" in batteryd("check", "geekworm-x782").stderr
    assert 'online "2" is neither 1 nor 0' in replay("time_s,voltage_v,online\n0,4,2\n").stderr
