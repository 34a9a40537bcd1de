import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bench import Bench

GAP, MISSING = 920002013, 920002014
FOUR_BANDS = """&pack {
    cap_ratio_0 = <750>; cap_ratio_1 = <250>;
    volt_th_dischg = <3500 3800 4100>; volt_th_chg = <3400 3700 4200>;
    weight_factor_dischg_0 = <1 1 1 1>; weight_factor_dischg_1 = <0 3 9 27>;
    weight_factor_chg_0 = <1 1 1 1>; weight_factor_chg_1 = <1 1 1 1>;
};"""


@pytest.fixture
def twin(make_bench):
    def twin(patch="", **values):
        return make_bench("twin", patch, **{"volts": 3.7, "amps": -0.3, "soc": 50, **values})

    return twin


@pytest.mark.parametrize(
    ("volts", "amps", "mixed"),
    [(3.499, -0.3, 35), (3.5, -0.3, 50), (3.499, 0.3, 50), (4.199, 0.3, 50), (4.2, 0.3, 68)],
)
def test_three_weights_by_voltage_and_direction(twin, volts, amps, mixed):
    assert twin(volts=volts, amps=amps, soc=(80, 20))["raw_capacity"] == mixed


@pytest.mark.parametrize(("volts", "mixed"), [(3.5, 100), (3.8, 80), (3.801, 70), (4.101, 64)])
def test_four_weights_take_the_first_limit_that_is_not_exceeded(twin, volts, mixed):
    assert twin(FOUR_BANDS, volts=volts, soc=(100, 60))["raw_capacity"] == mixed


def test_without_a_node_shares_follow_capacity(twin):
    bench = twin('&pack { status = "disabled"; };', soc=(80, 40), full_ah=(3, 1))
    assert bench["raw_capacity"] == 70


@given(
    socs=st.tuples(st.integers(1, 100), st.integers(1, 100)),
    volts=st.tuples(st.floats(3.3, 4.25), st.floats(3.3, 4.25)),
    patch=st.sampled_from(["", FOUR_BANDS]),
    amps=st.sampled_from([-0.5, 0.5]),
)
def test_the_packs_percentage_lies_between_its_cells(socs, volts, patch, amps):
    with Bench("twin", patch, volts=volts, amps=amps, soc=socs) as bench:
        cells = [share.percent for share in bench.daemon.snapshot.pack.shares]
        assert min(cells) - 0.01 <= bench["soc"] <= max(cells) + 0.01


@pytest.mark.parametrize(("code", "celsius"), [(0, 30), (1, 20), (2, 30), (3, 20), (4, 25)])
def test_which_temperature_is_shown(twin, code, celsius):
    assert twin(f"&pack {{ temp_type = <{code}>; }};", celsius=(30, 20))["temp"] == celsius * 10


def test_current_and_capacity_are_sums(twin):
    bench = twin(amps=(-0.5, -0.2), full_ah=(3, 1), cycles=(7, 9))
    assert (bench["current_now"], bench["charge_full"]) == (-700_000, 4_000_000)
    assert (bench["cycle_count"], bench.daemon.snapshot.pack.weighted_full_mah) == (9, 2000)


@pytest.mark.parametrize(("first", "then", "taken"), [(50, 49, 50), (50, 48, 48), (1, 0, 0)])
def test_one_point_is_not_taken_unless_it_is_the_last(twin, first, then, taken):
    bench = twin(volts=3.4, soc=first)
    bench.run(60, soc=then)
    assert bench["raw_capacity"] == taken


@pytest.mark.parametrize(("soc", "seconds"), [(9, 10), (10, 60), (89, 60), (90, 10)])
def test_percentages_are_refreshed_faster_near_the_ends(twin, soc, seconds):
    bench = twin(volts=3.5, soc=soc)
    bench.run(seconds - 1, soc=soc - 3)
    assert bench["raw_capacity"] == soc
    bench.run(1)
    assert bench["raw_capacity"] == soc - 3


def test_percentages_are_refreshed_at_once_after_sleep(twin):
    bench = twin()
    bench.run(5, "suspend", soc=30)
    bench.run(0, "resume")
    assert bench["raw_capacity"] == 30


def test_a_gap_is_reported_once_per_episode(twin):
    bench = twin(soc=(50, 45))
    for other in (43, 45, 43, 50, 42):
        bench.run(120, soc=(50, other))
    assert [text for _, text in bench.reports(GAP)] == [
        "battery_1s2p: capacity_diff=7%",
        "battery_1s2p: capacity_diff=8%",
    ]


@pytest.mark.parametrize(("lost", "back"), [("bus-error", "bus-ok"), ("remove", "insert")])
def test_the_other_cell_carries_the_pack_while_one_is_missing(twin, lost, back):
    bench = twin(volts=(3.7, 3.71), soc=(54, 50))
    bench.run(300, lost, cell=0)
    assert [text for _, text in bench.reports(MISSING)] == ["battery_1s2p: battery0 missing"]
    assert (bench["raw_capacity"], bench["voltage_now"], bench["health"]) == (50, 3_710_000, "Good")
    bench.run(40, back, cell=0)
    assert bench["raw_capacity"] == 52


@pytest.mark.parametrize(("other", "missing"), [(5, 0), (6, 1)])
def test_zero_is_missing_only_beside_a_charged_cell(twin, other, missing):
    assert len(twin(volts=3.45, soc=(other, 0)).reports(MISSING)) == missing


def test_the_lower_cell_counts_even_while_its_reads_fail(twin):
    bench = twin(volts=3.5, soc=6)
    bench.run(70)
    bench.run(10, volts=(3.5, 3.1))
    bench.run(3, "bus-error", cell=1)
    bench.run(5, "bus-ok")
    assert bench.poweroffs == [(85, "under-voltage")]


def test_losing_a_cell_is_no_jump_of_the_gauge(make_bench):
    bench = make_bench("twin", volts=3.7, amps=-0.5, celsius=25, soc=(70, 30))
    bench.run(200, "bus-error", cell=1)
    assert bench["raw_capacity"] == 70 and bench.reports(920001035) == []


@pytest.mark.parametrize(("soc", "missing", "least"), [((65, 0), 1, 65), ((0, 0), 0, 55)])
def test_a_zero_that_the_voltage_overrules_is_still_missing_beside_a_sound_gauge(
    make_bench, soc, missing, least
):
    bench = make_bench("twin", volts=3.9, amps=-0.5, celsius=25, soc=65)
    bench.run(300, soc=soc)
    assert len(bench.reports(920002014)) == missing and bench.reports(920002013) == []
    assert bench["raw_capacity"] >= least
