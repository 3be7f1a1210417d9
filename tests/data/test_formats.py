"""SUMO, ns-2 and GeoLife."""

import numpy as np
import pytest

from uavmec_gym._data.rows import text

AREA_M = (1000, 1000)
SUMO = """<?xml version="1.0" encoding="UTF-8"?>
<fcd-export>
    <timestep time="0.00"/>
    <timestep time="1.00">
        <vehicle id="bus" x="10.00" y="5.00" speed="3"/>
    </timestep>
    <timestep time="3.00">
        <vehicle id="bus" x="30.00" y="5.00"/>
        <person id="ann" x="1.00" y="2.00"/>
    </timestep>
</fcd-export>
"""
SUMO_DEGREES = SUMO.replace('"10.00"', '"1.0001"').replace('"30.00"', '"1.0021"')
SUMO_DEGREES = SUMO_DEGREES.replace('"5.00"', '"0"').replace('"2.00"', '"0"')
NS2 = """# nodes: 1
$node_(0) set X_ 10.0
$node_(0) set Y_ 20.0
$node_(0) set Z_ 0.0
$god_ set-dist 0 1 1
"""
PLT = """Geolife trajectory
WGS 84
Altitude is in Feet
Reserved 3
0,2,255,My Track,0,0,2,8421376
0
"""


def at(time_s, command):
    return f'$ns_ at {time_s} "$node_(0) {command}"\n'


def point(longitude, time, day="2008-10-23"):
    return f"0,{longitude},0,-777,39744.12,{day},{time}\r\n"


def test_sumo_gives_what_the_same_tracks_give_as_csv(load):
    csv = "time,id,x,y\n1,bus,10,5\n3,bus,30,5\n3,ann,1,2"
    assert load(devices=SUMO).digest == load(devices=csv).digest


@pytest.mark.parametrize(
    "content",
    [SUMO.encode("utf-16"), "\n\n" + SUMO, SUMO.replace('time="', 'time="00:00:0')],
    ids=["utf-16", "empty lines first", "human-readable time"],
)
def test_sumo_saved_another_way(load, content):
    assert load(devices=content).digest == load(devices=SUMO).digest


def test_a_sumo_person_with_a_vehicles_id_is_another_device(load):
    inputs = load(devices=SUMO.replace("ann", "bus"), tasks="time,device\n3,person:bus")
    assert inputs.present_slots.tolist() == [[0, 20], [20, 20]]
    assert inputs.tasks["device"].tolist() == [1]


def test_sumo_is_in_degrees_when_its_options_say_so(load):
    option = '<!-- <fcd-output.geo value="true"/> -->\n<fcd-export>'
    bus = load(devices=SUMO_DEGREES.replace("<fcd-export>", option)).track_xy_m[1]
    assert bus[1, 0] - bus[0, 0] == pytest.approx(111.32, abs=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SUMO[:-20], "line 10: the XML is damaged or cut off"),
        (SUMO.replace(' y="2.00"', ""), "line 9: y is missing"),
        (SUMO.replace('"3.00"', '"late"'), "line 7: time 'late' is not a number"),
        (SUMO.replace("<fcd-", '<!DOCTYPE a [<!ENTITY e "b">]><fcd-'), "line 2: a DOCTYPE is not"),
        (SUMO.replace("fcd-export", "routes"), "line 2: the XML starts with 'routes'"),
        (SUMO_DEGREES, "line 5: x '1.0001' and the other positions look like degrees"),
        ("<fcd-export><vehicle/></fcd-export>", "line 1: <vehicle> is outside a <timestep>"),
        ("<fcd-export/>", "has no <vehicle> or <person>"),
    ],
)
def test_sumo_mistakes(refusal, content, message):
    assert message in refusal(devices=content)


@pytest.mark.parametrize(
    ("commands", "x_m"),
    [
        ([], [10] * 11),
        ([at(2, "setdest 25 20 5")], [10, 10, 10, 15, 20, 25, 25, 25, 25, 25, 25]),
        (
            [at(3.5, "setdest 0 20 10"), at(0, "setdest 900 20 10")],
            [10, 20, 30, 40, 40, 30, 20, 10, 0, 0, 0],
        ),
        ([at(0, "setdest 900 20 1"), at(2, "setdest 0 0 0")], [10, 11] + [12] * 9),
        ([at(0, "setdest 900 20 1"), at(3, "set X_ 70")], [10, 11, 12] + [70] * 8),
        ([at(1, "setdest 900 20 9"), at(1, "setdest 12 20 1")], [10, 10, 11] + [12] * 8),
        ([at(0, "setdest 900 20 1e-320")], [10] * 11),
    ],
    ids=["still", "arrives", "turns back", "stops", "jumps", "last order wins", "creeps"],
)
def test_ns2_movement_along_x(load, commands, x_m):
    inputs = load(devices=NS2 + "".join(commands), area_m=AREA_M)
    np.testing.assert_allclose(inputs.track_xy_m, [[[x, 20] for x in x_m]], atol=1e-9)


def test_ns2_speed_is_along_the_path_and_nodes_are_always_present(load):
    inputs = load(devices=NS2 + at(0, "setdest 310 420 5"), devices_start_time=99, area_m=AREA_M)
    np.testing.assert_allclose(inputs.track_xy_m[0, :3], [[307, 416], [310, 420], [310, 420]])
    assert inputs.present_slots.tolist() == [[0, 99]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (at(1, "setdest 1 2 -3"), "line 6: speed '-3' is not from 0"),
        (at(-1, "setdest 1 2 3"), "line 6: time '-1' is not from 0"),
        (at(1, "setdest nan 2 3"), "line 6: x 'nan' is not a number"),
        (at(1, "setdest 1 2 35")[:-3], "is not a movement like"),
        (at(1, "setdest \u00a0 2 3"), "is not a movement like"),
        ("$node_(1) set X_ 4", "line 6: node '1' has no starting position"),
    ],
)
def test_ns2_mistakes(refusal, line, message):
    assert message in refusal(devices=NS2 + line)


@pytest.mark.parametrize("header", [PLT, ""], ids=["header", "no header"])
def test_geolife_gives_what_the_same_track_gives_as_csv(load, tmp_path, header):
    path = tmp_path / "walk.PLT"
    points = point(116, "02:53:04") + 2 * point(116.001, "02:53:09")
    path.write_bytes((header + points).encode())
    csv = "time,lat,lon\n0,0,116\n5,0,116.001"
    assert load(devices=path).digest == load(devices=csv).digest


@pytest.fixture
def folder(tmp_path):
    """Tracks of two users on different days and continents, and files that hold none."""
    files = {
        "000/a.plt": PLT + point(116, "02:00:00") + point(116.001, "02:00:05"),
        "001/a.plt": PLT + point(-70, "02:00:00", "2009-01-01"),
        "001/empty.plt": PLT,
        "001/._a.plt": "\0",
        "001/labels.txt": "walk",
    }
    for name, content in files.items():
        path = tmp_path / "Data" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode())
    return tmp_path / "Data"


def test_a_geolife_folder_gives_the_tracks_of_the_episode(load, folder):
    inputs = load(devices=folder, tasks="time,device\n1,000/a\n1,001/a")
    assert (inputs.area_m, inputs.present_slots.tolist()) == ((200, 200), [[0, 50]])
    assert (len(inputs.tasks), inputs.skipped_tasks) == (1, 1)


def test_geolife_mistakes_name_the_file_in_the_folder(refusal, folder):
    assert "a.plt, line 7: device '00" in refusal(devices=folder, devices_start_time="each")
    (folder / "b.plt").write_text(PLT + "400.1,116,0,0,0,2008-10-23,02:00:00")
    assert "b.plt, line 7: latitude '400.1' is not a latitude" in refusal(devices=folder)
    (folder / "b.plt").write_text(PLT + "40,116,0,0,0,2008-10-23,02:00:00\n40,116,0")
    assert "b.plt, line 8: date is missing" in refusal(devices=folder)


def test_a_folder_needs_tracks_and_counts_as_one_file_for_the_limit(refusal, folder, monkeypatch):
    (folder / "new").mkdir()
    assert "no data file" in refusal(devices=folder / "new")
    monkeypatch.setattr(text, "FILE_LIMIT_BYTES", 300)
    assert "Data holds" in refusal(devices=folder)
