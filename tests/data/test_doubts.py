import pytest


@pytest.mark.parametrize(
    ("heading", "cell", "is_time"),
    [
        ("tracked_at", "2024-03-01 10:00:00", True),
        ("Zeit", "01.03.2024 10:00", True),
        ("when", "Fri Mar 1 10:00:00 2024", True),
        ("hora", "10:00:05", True),
        ("fix", "1709287200000", True),
        ("gps_time", "12.5", True),
        ("step", "3", True),
        ("speed", "12.5", False),
        ("speed_m_s", "12.5", False),
        ("sector", "2", False),
        ("address", "10.1.2.3", False),
        ("street", "Market 1200", False),
    ],
)
def test_an_unused_column_of_times_is_noticed(load, heading, cell, is_time):
    text = f"{heading},x,y\n,1,2\n{cell},3,4"
    found = [f"devices.columns = {{time = '{heading}'}}" in w for w in load(devices=text).warnings]
    assert found == [True] * is_time
    assert not load(devices=text, devices_columns={"time": "-"}).warnings


def test_tracks_that_miss_the_episode_are_noticed(load):
    text = "time,id,x,y\n0,a,0,0\n5,a,1,1\n50,b,0,0\n55,b,1,1"
    assert "left out, 1 of 2: 'b'" in load(devices=text).warnings[0]
    assert not load(devices=text, devices_start_time="each").warnings


def test_unused_task_columns_beside_drawn_values_are_noticed(load):
    text = "time,device,size_mbit,cycles_per_bit,DDL\n0,0,1,1,1"
    assert "'DDL' are not used, while each task's deadline_s will" in load(tasks=text).warnings[0]
    for heading in ("DDL", "-"):
        assert not load(tasks=text, tasks_columns={"deadline_s": heading}).warnings
    assert not load(tasks="time\n0").warnings


@pytest.mark.parametrize(
    ("one", "other", "is_alike"),
    [
        ("bus", "BUS", True),
        ("bus", "\uff42us", True),
        ("bus", "bus.", True),
        ("1", "-1", False),
        ("1.1", "11", False),
    ],
)
def test_ids_that_look_alike_are_noticed(load, one, other, is_alike):
    inputs = load(devices=f"id,x,y\n{one},1,2\n{other},3,4")
    assert len(inputs.track_xy_m) == 2
    assert ["differ only in case" in each for each in inputs.warnings] == [True] * is_alike


def test_a_named_device_may_be_in_two_places_only_now_and_then(load, refusal):
    columns, rows = ["device", "time", "x", "y"], "a,0,0,0\na,1,0,0\na,1,200,0\na,2,0,0\n"
    assert "about 200 m away" in load(devices=rows, devices_columns=columns).warnings[0]
    assert "about 200 m away" in refusal(devices=rows + "a,2,200,0", devices_columns=columns)
