"""Samples that cannot be right, in every format of tracks."""

import json

import pytest

FRAME = {"origin_lat_lon": (59.99, 9.99), "area_m": (5000, 5000)}
STEADY = [(0, 60, 10), (2, 60, 10.001), (6, 60, 10.002), (9, 60, 10.003)]


def at(second):
    return f"2024-03-01T10:00:0{second}Z"


def csv(rows, name="a"):
    return "id,time,lat,lon\n" + "".join(f"{name},{at(s)},{y},{x}\n" for s, y, x in rows)


def track(rows, name=""):
    times = ["" if row[0] is None else f"<time>{at(row[0])}</time>" for row in rows]
    points = [
        f'<trkpt lat="{y}" lon="{x}">{t}</trkpt>\n'
        for (_, y, x), t in zip(rows, times, strict=True)
    ]
    return f"<trk><name>{name}</name><trkseg>{''.join(points)}</trkseg></trk>"


def document(*tracks):
    return f'<gpx version="1.1">{"".join(tracks)}</gpx>'


def gpx(rows):
    return document(track(rows))


def sumo(rows, name="a"):
    step = '<timestep time="{}"><vehicle id="{}" y="{}" x="{}"/></timestep>\n'
    steps = "".join(step.format(s, name, y, x) for s, y, x in rows)
    return f'<!-- <fcd-output.geo value="true"/> --><fcd-export>{steps}</fcd-export>'


def geojson(rows, name="a"):
    features = [
        {
            "properties": {"id": name, "time": s},
            "geometry": {"type": "Point", "coordinates": [x, y]},
        }
        for s, y, x in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def geolife(rows):
    points = "".join(f"{y},{x},0,0,0,2024-03-01,10:00:0{s}\n" for s, y, x in rows)
    return "Geolife trajectory\nWGS 84\n" + points


FORMATS = [csv, gpx, sumo, geojson, geolife]


@pytest.mark.parametrize("write", FORMATS)
def test_a_device_in_two_places_is_refused_or_in_a_folder_noticed(load, refusal, write):
    text = write([*STEADY, (2, 60.018, 10.001)])
    assert "about 2,004 m away at the same time" in refusal(devices=text)
    assert "about 2,004 m away" in load(devices={"a.txt": text}).warnings[0]
    # A degree of longitude is half as long up here, so these are 84 m apart.
    assert not load(devices=write([*STEADY, (2, 60, 10.0025)])).warnings


def test_a_published_geolife_file_is_read_despite_such_a_flaw(load, tmp_path):
    (tmp_path / "a.plt").write_text(geolife([*STEADY, (2, 60.018, 10.001)]))
    assert "about 2,004 m away" in load(devices=tmp_path / "a.plt").warnings[0]


@pytest.mark.parametrize("crop", [False, True])
@pytest.mark.parametrize("write", FORMATS)
def test_no_fix_is_no_position(load, write, crop):
    lost = [(second, 0.0, 0.0) for second in (2, 3, 4, 5, 7)]
    inputs = load(devices=write(sorted(STEADY + lost)), crop=crop, **FRAME)
    assert inputs.digest == load(devices=csv(STEADY), **FRAME).digest
    assert "without a valid position: 5" in str(inputs.notes)
    assert ['"no fix"' in each for each in inputs.warnings] == [True] * (not crop)


def test_zero_is_a_position_among_others_near_it(load):
    keys = {"crop": True, "origin_lat_lon": (0, 0), "area_m": (500, 500)}
    inputs = load(devices=csv([(0, 0, 0), (9, 0.001, 0.001)]), **keys)
    assert inputs.track_xy_m[0, 0].tolist() == [0, 0]
    assert inputs.present_slots.tolist() == [[0, 90]]


def test_tasks_of_a_device_that_never_has_a_fix_are_skipped(load):
    folder = {"a.csv": csv([(0, 0, 0), (5, 0, 0)]), "b.csv": csv(STEADY, "b")}
    inputs = load(devices=folder, tasks="time,device\n1,a\n2,b", crop=True, **FRAME)
    assert (inputs.tasks[["slot", "device"]].tolist(), inputs.skipped_tasks) == ([(20, 0)], 1)


@pytest.mark.parametrize("name", ["NaN", "nan", "n/a", "N/A", "#N/A", "NA", "null", "None", "-"])
def test_a_word_for_missing_is_no_id(refusal, name):
    cause = f"{name!r} stands for a missing value"
    for write in (csv, sumo, geojson):
        assert cause in refusal(devices=write(STEADY, name))
    tasks = f"time,src\n0,a\n1,{name}"
    assert f"line 3: the device {cause}" in refusal(tasks=tasks, tasks_columns={"device": "src"})


def test_names_that_only_resemble_such_words_are_ids(load):
    assert len(load(devices={"a": csv(STEADY, "Nan"), "b": csv(STEADY, "Na")}).track_xy_m) == 2
    assert load(tasks={"NA.csv": "time\n1", "EU.csv": "time\n2"}).tasks["device"].tolist() == [1, 0]


@pytest.mark.parametrize(("names", "ids"), [(["plan", "bus"], ["plan", "bus"]), (["", ""], "12")])
def test_a_gpx_track_without_times_is_left_out(load, names, ids):
    text = document(track([(None, 1, 2)], names[0]), track(STEADY, names[1]))
    inputs = load(devices=text, tasks="time,device\n1,{}\n2,{}".format(*ids))
    assert inputs.digest == load(devices=csv(STEADY), tasks="time,device\n2,a").digest
    assert f"left out, 1 of 5, and with them the tracks '{ids[0]}'" in inputs.warnings[0]
    assert inputs.skipped_tasks == 1


def test_gpx_points_and_files_without_times_are_left_out(load, refusal):
    route = document('<rte><rtept lat="1" lon="2"/></rte>')
    untimed = {"a.gpx": gpx([(None, 1, 2)]), "b.gpx": route}
    inputs = load(devices=untimed | {"c.gpx": gpx(STEADY), "d.gpx": gpx([*STEADY, (None, 1, 2)])})
    assert inputs.digest == load(devices={"c.gpx": gpx(STEADY), "d.gpx": gpx(STEADY)}).digest
    assert "d.gpx, line 5: points without times are left out, 1 of 5" in inputs.warnings[0]
    assert "no times are left out: 'a', 'b'" in inputs.warnings[1]
    assert "a.gpx, line 1: time is missing" in refusal(devices=untimed)
