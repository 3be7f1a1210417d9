import contextlib
import os
import pickle

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from uavmec_gym._data.formats import choice
from uavmec_gym._errors import InputError

SAMPLES = [
    ("stations", "lat;lon\n1,5;2,5\n1,501;2,5"),
    ("devices", "time,id,x,y\n31/01/2024 10:00:00,a,1,2\n31/01/2024 10:00:05,a,3,4"),
    (
        "devices",
        '<fcd-export><timestep time="0"><person id="a" x="1" y="2"/></timestep></fcd-export>',
    ),
    ("devices", '$node_(0) set X_ 1\n$node_(0) set Y_ 1\n$ns_ at 1 "$node_(0) setdest 5 5 1"'),
    ("devices", "Geolife trajectory\nWGS 84\n40,116,0,0,0,2008-10-23,02:53:04"),
    (
        "devices",
        '<gpx v=""><trk><trkseg><trkpt lat="1" lon="2"><time>2024-03-01</time></trkpt>'
        "</trkseg></trk></gpx>",
    ),
    ("stations", '{"type":"Feature","geometry":{"type":"Point","coordinates":[1,2]},"id":1}'),
    ("stations", "point_lat_lon;a\nPOINT(1 2);b\n1.001/2;c"),
    ("tasks", "time_s,device,size_mbit\n0.5,1,2\n1,,"),
]
DAMAGE = ["", "nan", "1e308", "1e-320", "9" * 30, "-", '"', ",", "\n", "\u00a0", "\u00b2", ":", "&"]


def test_an_unchanged_file_is_parsed_once_and_a_changed_one_again(load, tmp_path, monkeypatch):
    parsed, read_text = [], choice.read_text
    monkeypatch.setattr(choice, "read_text", lambda path: parsed.append(path) or read_text(path))
    path = tmp_path / "tasks.csv"
    path.write_text("time\n1")
    assert load(tasks=path).tasks["slot"] == 10
    assert load(tasks=path, tasks_start_time=0.5, slot_s=0.25).tasks["slot"] == 2
    assert len(parsed) == 1
    before = path.stat()
    path.write_text("time\n2")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert load(tasks=path).tasks["slot"] == 20


def test_changing_a_result_does_not_change_the_next(load, tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("x,y\n1,2")
    load(stations=path, area_m=(9, 9)).station_xy_m[:] = 0
    assert load(stations=path, area_m=(9, 9)).station_xy_m.tolist() == [[1, 2]]


def test_the_digest_tells_values_apart_and_survives_pickling(load):
    files = [{"stations": "x,y\n1,2"}, {"stations": "x,y\n1,3"}, {"devices": "x,y\n1,2"}]
    files += [{"tasks": "time\n1"}, {"tasks": "time,size_mbit\n1,2"}]
    digests = {pickle.loads(pickle.dumps(load(**keys, area_m=(9, 9)))).digest for keys in files}
    assert len(digests) == len(files)


def test_notes_say_what_was_read(load):
    notes = "\n".join(load(devices="Title\nt_ms;id;x;y;speed\n0;a;0;0;1\n4500;a;300,5;0;1").notes)
    assert "2 rows below line 2, with decimal commas" in notes
    assert "time from 't_ms' (ms), id from 'id', x from 'x' (m)" in notes
    assert "not used: 'speed'" in notes
    assert "samples from 0 s to 4.5 s" in notes
    assert "area: 300.5 x 200.0 m" in notes


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("group", "sample"), SAMPLES)
@settings(
    max_examples=60,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(start=st.integers(0, 90), length=st.integers(0, 3), damage=st.sampled_from(DAMAGE))
def test_a_damaged_file_is_refused_or_gives_usable_values(
    load, group, sample, start, length, damage
):
    start %= len(sample)
    with contextlib.suppress(InputError):
        inputs = load(**{group: sample[:start] + damage + sample[start + length :]})
        for xy_m in (inputs.station_xy_m, inputs.track_xy_m):
            assert xy_m is None or np.all((xy_m >= 0) & (xy_m <= inputs.area_m))
