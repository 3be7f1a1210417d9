"""The manual's recipes for public data sets, each on made-up rows in the published layout."""

import gzip
import re

import numpy as np
import pytest

from support import ROOT
from uavmec_gym import Scenario
from uavmec_gym._scenario.model import site_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PAGE = (ROOT / "docs" / "data.md").read_text(encoding="utf-8")


@pytest.fixture
def follow(tmp_path, write_files):
    def follow(title, files, more=""):
        recipe = re.search(rf"### {title}\n.*?```toml\n(.*?)```", PAGE, re.DOTALL)[1]
        write_files(tmp_path, {**files, "recipe.toml": recipe + more})
        return site_of(Scenario.load(tmp_path / "recipe.toml", uavs={"count": 0})).inputs

    return follow


def assert_at(xy_m, corner, *lat_lon):
    """Compare with the length of a degree on a sphere, which is right to half a percent."""
    north_east_m = (np.array(lat_lon) - corner) * 111_195 * [1, np.cos(np.radians(corner[0]))]
    np.testing.assert_allclose(xy_m, north_east_m[:, ::-1], rtol=0.005)


def test_t_drive(follow):
    def taxi(number, *rows):
        return "".join(f"{number},2008-02-04 {row}\r\n" for row in rows)

    twice = ["07:59:00,116.39,39.91"] * 2
    files = {
        "7.txt": taxi(7, *twice, "08:01:00,116.41,39.91", "09:00:00,0.0,0.0"),
        "8.txt": taxi(8, "07:00:00,116.7,40.1", "09:00:00,116.7,40.1"),
        "9.txt": "",
    }
    inputs = follow("T-Drive", {f"taxi_log_2008_by_id/{name}": files[name] for name in files})
    assert inputs.present_slots.tolist() == [[0, 599]]
    assert_at(inputs.track_xy_m[0, [0, 60]], (39.9, 116.39), (39.91, 116.4), (39.91, 116.41))


def test_san_francisco(follow):
    newest_first = "37.78 -122.40 1 1211270430\n37.785 -122.405 0 1211270400\n"
    files = {"new_abc.txt": newest_first, "_cabs.txt": '<cab id="abc" updates="2"/>'}
    inputs = follow("San Francisco taxis", {f"cabspottingdata/{n}": files[n] for n in files})
    assert inputs.present_slots.tolist() == [[0, 300]]
    corner = (37.775, -122.415)
    assert_at(inputs.track_xy_m[0, [0, 30]], corner, (37.785, -122.405), (37.78, -122.4))


def test_rome(follow):
    rows = "7;2014-02-01 08:00:01.739166+01;POINT(41.9 12.48)\n"
    rows += "7;2014-02-01 08:00:16.25+01;POINT(41.901 12.485)\n"
    inputs = follow("Rome taxis", {"day.txt": rows})
    assert inputs.present_slots.tolist() == [[17, 162]]
    assert_at(inputs.track_xy_m[0, [0, 17]], (41.89, 12.47), (41.9, 12.48), (41.901, 12.485))


def test_kaist(follow):
    walk = (
        "  0.0000e+000\t -3.0000e+002\t -4.0000e+001\t\r\n  3.0000e+001\t  {}\t  2.6000e+002\t\r\n"
    )
    files = {f"KAIST/KAIST_30sec_00{n}.txt": walk.format(f"{n}.0000e+002") for n in (1, 2)}
    inputs = follow("KAIST", files)
    np.testing.assert_allclose(inputs.track_xy_m[:, 15], [[200, 150], [250, 150]])


@pytest.mark.parametrize("joint", [",", "/"])
def test_shanghai_telecom(follow, joint):
    places = ["31.22/121.46", "31.221/121.461", "31.22/121.46", "41.7/126.0", "/"]
    heading, more = "latitude,longitude", ""
    if joint == "/":
        heading, places[-1] = "location(latitude/lontitude)", ""
        more = re.search(r"`(columns = {point_lat_lon.*?)`", PAGE)[1]
    rows = [f"month,date,start time,end time,{heading},user id"]
    rows += [f"201406,1,2014/6/1 10:22,2014/6/1 11:09,{p.replace('/', joint)},ab" for p in places]
    inputs = follow("Shanghai Telecom", {"data_6.1~6.15.csv": "\n".join(rows)}, more)
    assert_at(inputs.station_xy_m, (31.21, 121.45), (31.22, 121.46), (31.221, 121.461))


@pytest.mark.parametrize("has_header", [False, True])
def test_opencellid(follow, has_header):
    header = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated"
    rows = [f"{header},averageSignal"] * has_header
    for place in ("16.362,48.203", "13.05,47.8", "16.362,48.203"):
        rows.append(f"LTE,232,1,10,99,,{place},1000,5,1,1500000000,1600000000,0")
    inputs = follow("OpenCelliD", {"232.csv.gz": gzip.compress("\n".join(rows).encode())})
    assert_at(inputs.station_xy_m, (48.2, 16.36), (48.203, 16.362))


def test_raycloudsim(follow):
    rows = "TaskName,GenerationTime,TaskID,TaskSize,CyclesPerBit,TransBitRate,DDL,SrcName\n"
    rows += "t0,1.0,0,50,700,40,55,n12\nt1,2.0,1,20,100,10,65,n3\n"
    with pytest.warns(UserWarning, match="2 of the scenario's 30 devices.* devices.count = 2 "):
        follow("RayCloudSim", {"testset.csv": rows})
    tasks = follow("RayCloudSim", {"testset.csv": rows}, "[devices]\ncount = 2").tasks
    assert tasks.tolist() == [(10, 1, 50, 700, 55), (20, 0, 20, 100, 65)]
