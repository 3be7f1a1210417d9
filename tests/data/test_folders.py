import gzip

import pytest

from uavmec_gym._data.rows import text

TRACK = "time,x,y\n0,{0},0\n10,{0},5"


def test_each_file_is_a_device_named_by_its_path(load):
    files = {"u10.csv": TRACK.format(1), "u2.csv.gz": gzip.compress(TRACK.format(2).encode())}
    files |= {"more/u1.txt": TRACK.format(3), "empty.csv": "", "bare.csv": "time,x,y\n"}
    files |= {"README": "Hello", "_index.txt": "<a>", ".git/config": "?"}
    inputs = load(devices=files, tasks="time,device\n0,u10\n1,more/u1", area_m=(9, 9))
    assert inputs.track_xy_m[:, 0, 0].tolist() == [3, 2, 1]
    assert inputs.tasks["device"].tolist() == [2, 0]
    assert "no points or rows: 'bare', 'empty'" in str(inputs.notes)
    assert "no data: 'README', '_index.txt'" in str(inputs.notes)


def test_a_device_column_joins_tracks_across_files(load):
    days = {"1.csv": "t,car,x,y\n0,a,0,0\n1,b,5,5", "2.csv": "car;t;y;x\na;9;0;9\nb;8;5;1"}
    whole = "t,car,x,y\n0,a,0,0\n1,b,5,5\n9,a,9,0\n8,b,1,5"
    assert load(devices=days).digest == load(devices=whole).digest


def test_sites_fixed_devices_and_tasks_come_from_folders_too(load):
    inputs = load(
        stations={"10.csv": "x,y\n3,3", "9.csv": "x,y\n1,1\n2,2"},
        devices={"b.csv": "x,y\n5,5", "a.csv": "x,y\n4,4"},
        tasks={"a.csv": "time\n2", "b.csv": "time\n3\n1"},
        area_m=(9, 9),
    )
    assert inputs.station_xy_m[:, 0].tolist() == [1, 2, 3]
    assert inputs.track_xy_m[:, 0, 0].tolist() == [4, 5]
    assert inputs.tasks[["slot", "device"]].tolist() == [(10, 1), (20, 0), (30, 1)]


def test_a_pattern_picks_files_and_sees_new_ones(load, refusal, write_files, tmp_path):
    folder = write_files(tmp_path / "run [1]", {"new_a.txt": TRACK.format(1), "old.txt": "?"})
    assert len(load(devices=folder / "new_*.txt").track_xy_m) == 1
    write_files(folder, {"new_b.txt": TRACK.format(2), "x/y/new_c.txt": TRACK.format(3)})
    assert len(load(devices=folder / "new_*.txt").track_xy_m) == 2
    assert len(load(devices=folder / "**" / "new_*.txt").track_xy_m) == 3
    assert "matches no file" in refusal(devices=folder / "*.gpx")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("b.csv", "time,x,y\n0,1,1\n1,?,1", "b.csv, line 3: x '?' is not a number"),
        ("b.csv", "time,x,y\n0,1,1\n1,99,1", "b.csv, line 3: device 'b', 1 s into the episode"),
        ("b.csv", "time,lat,lon\n0,1,1", "b.csv has latitude/longitude"),
        ("b.csv", "time,x,y\n10:00:00,1,1", "b.csv has times of day"),
        ("b.csv", "x,y\n1,1", "b.csv has no times"),
        ("b.csv", "x,y\n1,1\n2,2", "a file without ids is one device"),
        ("b.csv", "id,time,x,y\n1,0,1,1\n2,1,1,1", "only numbers the rows"),
        ("b.tcl", "$node_(0) set X_ 1\n$node_(0) set Y_ 1", "Name one file"),
        ("a.txt", TRACK.format(1), "may hold the same data"),
    ],
)
def test_a_mistake_names_its_own_file(refusal, name, content, message):
    assert message in refusal(devices={"a.csv": TRACK.format(1), name: content}, area_m=(9, 9))


def test_a_fixed_device_in_two_files_is_refused(refusal):
    message = refusal(devices={"a.csv": "id,x,y\nu,1,1", "b.csv": "id,x,y\nt,2,2\nu,1,1"})
    assert "b.csv, line 3: the device 'u' is also in" in message


def test_the_limit_counts_a_folders_unpacked_bytes(refusal, monkeypatch):
    monkeypatch.setattr(text, "FILE_LIMIT_BYTES", 1000)
    packed = gzip.compress(b"x,y\n1,1" + b"\n" * 600)
    assert "stations holds too much" in refusal(stations={"a.gz": packed, "b.gz": packed})
