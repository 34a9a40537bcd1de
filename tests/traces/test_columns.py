"""Which column is taken for what, and in which unit. Every log is made up."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from batteryd.model.errors import UserError
from batteryd.traces.names import parse_choice


def with_column(name, *cells):
    return f"time,voltage,{name}\n" + "".join(f"{k},3.8,{c}\n" for k, c in enumerate(cells))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Volts (mV)", "3800"),
        ("Voltage\uff08mV\uff09", "3800"),
        ("voltage_now", "3800000"),
        ("BusVoltage", "3.8"),
        ("Load Voltage", "3.8"),
        ("Battery [V]", "3.8"),
        ("U_batt", "3.8"),
        ("Vbat", "3800"),
        ("Ecell/V", "3.8"),
        ("x728_battery_voltage", "3.8"),
        ("voltage", "3800 mV"),
        ("voltage_v", "3800mV"),
        ("voltage_mv", '"3,800"'),
        ("voltage_mv", "3.800"),
        ("voltage_mv", "3\xa0800"),
        ("voltage", '"3,800"'),
    ],
)
def test_a_voltage_under_its_usual_names(read, name, cell):
    assert read(f"time_s,{name}\n0,{cell}\n").values == {"voltage_mv": [3800]}


@pytest.mark.parametrize(
    ("name", "cell", "field", "value"),
    [
        ("Current(mA)", "-500", "current_ma", -500),
        ("Current (µA)", "-900", "current_ma", -0.9),
        ("Current (\N{GREEK SMALL LETTER MU}A)", "-900", "current_ma", -0.9),
        ("current_now", "-9000", "current_ma", -9),
        ("current", '"-1,250"', "current_ma", -1250),
        ("current", "-500", "current_ma", -500),
        ("I_batt", "-0.5", "current_ma", -500),
        ("Current_measured", "-2.01", "current_ma", -2010),
        ("Battery %", "12", "soc_pct", 12),
        ("Remaining %", "1", "soc_pct", 1),
        ("% remaining", "12", "soc_pct", 12),
        ("capacity", "57.3", "soc_pct", 57.3),
        ("battery", "60%", "soc_pct", 60),
        ("SoC", "0.57", "soc_pct", 57),
        ("Temp (°C)", "70", "temp_dc", 700),
        ("Batt. Temp (ºC)", "30", "temp_dc", 300),
        ("Temperature (°F)", "77", "temp_dc", 250),
        ("T (K)", "298.15", "temp_dc", 250),
        ("temp", "253", "temp_dc", 253),
        ("charge_full", "2900000", "full_mah", 2900),
        ("Cycles", "40", "cycles", 40),
    ],
)
def test_another_quantity_under_its_usual_names(read, name, cell, field, value):
    log = read(with_column(name, cell))
    assert log.values == {"voltage_mv": [3800], field: [value]} and f'from "{name}"' in log.said


def test_the_micro_sign_of_a_code_page(read):
    log = read(with_column("Current (µA),Temp (°C)", "-900,25").encode("cp1252"))
    assert (log.values["current_ma"], log.values["temp_dc"]) == ([-0.9], [250])


@pytest.mark.parametrize(
    "name",
    [
        "Shunt Voltage (mV)",
        "input_voltage",
        "cpu_temp",
        "Load Current (A)",
        "Discharge_Current",
        "Capacity (Ah)",
        "Battery (mAh)",
        "Power (W)",
        "Cycle_Index",
        "shown_percent",
        "CPU %",
        "charging",
        "Current (kA)",
    ],
)
def test_what_is_not_the_batterys_is_left_out_by_name(read, name):
    log = read(with_column(name, "1"))
    assert log.values == {"voltage_mv": [3800]} and log.online == [None]
    assert f'left out: "{name}"' in log.said


@pytest.mark.parametrize(
    ("name", "on", "off"),
    [
        ("mains", "1", "0"),
        ("AC power", "Yes", "No"),
        ("power_plugged", "True", "False"),
        ("on_battery", "0", "1"),
        ("on_battery", "mains", "battery"),
        ("power_loss", "OK", "LOST"),
        ("outage", "absent", "present"),
        ("ups.status", "OL CHRG", "OB DISCHRG"),
        ("source", "mains", "battery"),
    ],
)
def test_a_mains_column(read, name, on, off):
    assert read(with_column(name, on, off, "")).online == [True, False, None]


def test_one_line_says_what_was_taken_and_what_was_not(read):
    log = read(
        "Date_Time,Test_Time(s),Step_Time(s),Current,Voltage(V)\n2026-03-01 10:00,5,1,-1.5,4\n"
    )
    assert log.said == (
        'time from "Test_Time(s)" (s), voltage from "Voltage(V)" (V), '
        'current from "Current" (A assumed); left out: "Date_Time", "Step_Time(s)"'
    )


def test_nothing_is_said_of_batteryds_own_export(read):
    assert read("time_s,voltage_v,event,date,shown_percent,note\n1,3.5,,,4,\n").said == ""


def test_batteryds_own_name_beats_any_other(read):
    log = read("timestamp,time_s,Battery Voltage,voltage_v,ibat,current_a\n9,1,4,3.5,-2.5,-1\n")
    assert (log.times, log.values) == ([1], {"voltage_mv": [3500], "current_ma": [-1000]})


@pytest.mark.parametrize(
    ("names", "cells", "warning"),
    [
        ("temp", "warm", 'temp "warm" is no temperature'),
        ("current", "15", "--column current_ma=current"),
        ("capacity", "2.95", "capacity has no unit"),
        ("amps,current", "-1.5,-2.5", '"amps", "current" could each be the current'),
        ("curent_a", "-0.5", "--column current=curent_a"),
        ("online", "wifi", 'online "wifi" is neither 1 nor 0'),
        ("online,online", "1,0", "two columns online"),
    ],
)
def test_an_odd_extra_column_only_warns(read, names, cells, warning):
    log = read(f"time_s,voltage_v,{names}\n0,3.8,{cells}\n")
    assert (log.values, log.online) == ({"voltage_mv": [3800]}, [None]) and warning in log.said


def test_another_loggers_events_and_cells_are_left_out(read):
    log = read(with_column("event,cell", "on,A", "boot,A"))
    assert [(row.event, row.cell) for row in log.rows] == [("", None)] * 2
    assert 'event "boot" is no event' in log.said


def test_a_row_of_units_beats_the_names(read):
    log = read("time_s,voltage_v,current_a,Capacity\nmin,[mV],mA,Ah\n0,3800,-500,60\n2,,,\n")
    assert (log.times, log.values) == ([0, 120], {"voltage_mv": [3800], "current_ma": [-500]})
    assert '"current_a" (mA)' in log.said
    assert '"kA" under current_a' in read("time_s,voltage_v,current_a\ns,V,kA\n0,3.8,1\n").said


def test_a_unit_is_judged_by_the_whole_log(read):
    log = read(with_column("current", *["0.4"] * 3000, *["-612.5"] * 100))
    assert log.values["current_ma"][-1] == -612.5


def test_milliamps_under_current_a_are_doubted(read):
    assert "--column current_ma=current_a" in read("time_s,voltage_v,current_a\n0,4,-500\n").said


def test_a_discharge_that_is_counted_positive_is_doubted(read):
    log = "time,voltage,Current (mA)\n0,4.1,500\n600,3.7,500\n"
    assert "--column current_ma='-Current (mA)'" in read(log).said
    assert read(log, "current_ma=-Current (mA)").values["current_ma"] == [-500, -500]


@pytest.mark.parametrize(
    ("log", "times", "milliamps"),
    [
        (
            'time_s,voltage_v,current_ma\n999,3.9,-5\n"1,000",3.9,"-1,250"\n',
            [999, 1000],
            [-5, -1250],
        ),
        ("time_s;voltage_v;current_ma\n999;3,9;-5\n1.000;3,9;-1.250\n", [999, 1000], [-5, -1250]),
        ("time_s;voltage_v;current_ma\n1,000;3,900;-1,250\n", [1], [-1.25]),
        ("time_s;voltage_v;current_a\n0.5;3,9;-1.250\n1.250;3,9;\n", [0.5, 1.25], [-1250]),
        ('time_s,voltage_v,current_a\n"1,000.5",3.9,"-1,250"\n', [1000.5], [-1250]),
    ],
)
def test_the_files_other_numbers_tell_thousands_from_decimals(read, log, times, milliamps):
    log = read(log)
    assert (log.times, log.values["current_ma"]) == (times, milliamps)


@pytest.mark.parametrize(
    "log",
    [
        "time_s voltage_v\n0 3.8\n60   3.7\n",
        "# Time (s)  Voltage (V)\n  0  3.8 V\n 60  3.7 V\n",
        "# time_s,voltage_v\n0,3.8\n60,3.7\n",
        "# made from date, time_s, voltage_v\ntime_s,voltage_v\n0,3.8\n60,3.7\n",
        "Battery voltage over time\ntime,voltage\n0,3.8\n60,3.7\n",
        "Start Time,1/3/2026\nLimits,2.5,4.2\nNominal Voltage,3.6\n\ntime,volts\n0,3.8\n60,3.7\n",
        "timestamp voltage\n2026-03-01 10:00:00 3.8\n2026-03-01 10:01:00 3.7\n",
        "```csv\ntime,voltage\ns,V\n0,3.8\ntime,voltage\ns,V\n60,3.7\n```",
    ],
)
def test_the_header_is_found(read, log):
    log = read(log)
    assert (log.elapsed, log.values) == ([0, 60], {"voltage_mv": [3800, 3700]})


def test_columns_are_chosen_by_name_or_by_number(read):
    log = read("Run of 1 March\n0,3800,1\n60,3700,0\n", "time_min=1", "voltage=2", "online=-3")
    assert (log.times, log.online) == ([0, 3600], [False, True])
    log = read("a,B (mV),voltage_v,temp\n0,3800,5,60\n", "time=A", "voltage=b_mv", "temperature=")
    assert log.values == {"voltage_mv": [3800]} and 'left out: "voltage_v", "temp"' in log.said
    with pytest.raises(UserError, match='no column "amps" among "time", "voltage", "x"'):
        read(with_column("x", "1"), "current=amps")


@pytest.mark.parametrize(
    ("text", "said"),
    [("ch0", "not ROLE=NAME"), ("power=w", "no role"), ("voltage=-ch0", "cannot be reversed")],
)
def test_a_choice_that_makes_no_sense(text, said):
    with pytest.raises(UserError, match=said):
        parse_choice(text)


HOME_ASSISTANT = """entity_id,state,last_changed
sensor.pi_ups_battery_voltage,4.1,2026-03-01T10:00:00.000Z
sensor.pi_ups_battery_voltage,unavailable,2026-03-01T10:01:00.000Z
sensor.pi_ups_battery_voltage,3.9,2026-03-01T10:02:00.000Z
sensor.pi_ups_input_voltage,5.1,2026-03-01T10:00:00.000Z
sensor.phone_battery_level,11,2026-03-01T10:00:00.000Z
sensor.pi_ups_battery,95,2026-03-01T10:00:00.000Z
binary_sensor.pi_mains,on,2026-03-01T10:00:00.000Z
binary_sensor.pi_mains,off,2026-03-01T10:00:30.000Z
"""


def test_home_assistants_entities_are_merged_by_time(read):
    log = read(HOME_ASSISTANT)
    assert log.values == {"voltage_mv": [4100, 3900], "soc_pct": [95]}
    assert list(zip(log.elapsed, log.online, strict=True))[3:] == [
        (30, False),
        (60, None),
        (120, None),
    ]
    assert 'left out: "sensor.pi_ups_input_voltage", "sensor.phone_battery_level"' in log.said
    assert read(HOME_ASSISTANT, "soc=sensor.phone_battery_level").values["soc_pct"] == [11]


@given(
    order=st.permutations(range(3)),
    separator=st.sampled_from(",;\t| "),
    milli=st.booleans(),
    unit_in=st.sampled_from(["header", "row", "cells"]),
    readings=st.lists(st.tuples(st.integers(2500, 16_800), st.integers(-5000, 5000)), min_size=1),
)
def test_no_way_of_saving_changes_a_reading(read, order, separator, milli, unit_in, readings):
    units, per = (["s", "mV", "mA"], 1) if milli else (["s", "V", "A"], 1000)
    lines = [["Time", "Voltage", "Current"]]
    lines += [[str(k), f"{mv / per:g}", f"{ma / per:g}"] for k, (mv, ma) in enumerate(readings)]
    if unit_in == "row":
        lines.insert(1, units)
    for line in {"header": lines[:1], "cells": lines[1:], "row": []}[unit_in]:
        form = "{} ({})" if unit_in == "header" else "{} {}"
        line[:] = map(form.format, line, units)
    text = "".join(separator.join(line[k] for k in order) + "\n" for line in lines)
    values = read(text.replace(".", ",") if separator == ";" else text).values
    assert list(zip(values["voltage_mv"], values["current_ma"], strict=True)) == readings


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_sets_off_thousands_in_a_column_of_whole_hundreds_and_that_is_said(read, mark):
    log = read(f"time;voltage (mV);current (mA)\n0;4{mark}011;-850\n60;3{mark}961;-1{mark}250\n")
    assert [dict(row.values)["current_ma"] for row in log.rows] == [-850, -1250]
    assert "is read as -1250" in log.said and "is read as 4011" not in log.said


@pytest.mark.parametrize("time", ["2026-03-01T10:{:02}:00Z", "Sun Mar  1 10:{:02}:00 UTC 2026"])
def test_a_row_with_a_date_is_not_taken_for_the_header(read, time):
    rows = "".join(f"{time.format(minute)},3.8\n" for minute in range(60))
    assert read(rows, "time=1", "voltage=2").elapsed == list(range(0, 3600, 60))


@pytest.mark.parametrize(
    ("name", "cells"), [("mains", "231 229 0 0 0 0 230"), ("time on battery", "0 0 0 0 10 20 30")]
)
def test_a_measurement_that_is_mostly_0_is_no_flag(read, name, cells):
    log = read(with_column(name, *cells.split()))
    assert set(log.online) == {None} and "so the column is left out" in log.said


def test_a_remedy_has_the_whole_of_a_long_name(read):
    name = "sensor.geekworm_x728_ups_hat_of_the_living_room_raspberry_pi_{}_battery_voltage"
    with pytest.raises(UserError) as refusal:
        read(f"time,{name.format(4)},{name.format(5)}\n0,3.8,3.9\n")
    assert refusal.value.remedy.endswith(f"--column voltage={name.format(4)}")
