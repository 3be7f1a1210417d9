import json
from datetime import UTC, datetime

import pytest
from gpxpy import gpx

ROWS = [("ann", 0, 48.2, 16.3), ("ann", 8, 48.201, 16.302), ("bo", 2, 48.203, 16.3)]
ROWS += [("bo", 5, 48.203, 16.301)]
CSV = "id,time,lat,lon\n" + "".join(f"{n},2024-03-01T10:00:0{s}Z,{y},{x}\n" for n, s, y, x in ROWS)
SITES = "lat,lon\n48.2,16.3\n48.201,16.302"


def gpx_text(names, version="1.1"):
    document = gpx.GPX()
    document.name, document.time = "outing", datetime(2020, 1, 1, tzinfo=UTC)
    for name in names:
        document.tracks.append(track := gpx.GPXTrack(name))
        for _, second, lat, lon in (row for row in ROWS if row[0] == name):
            time = datetime(2024, 3, 1, 10, 0, second, tzinfo=UTC)
            point = gpx.GPXTrackPoint(lat, lon, elevation=170, time=time, name="point")
            track.segments.append(gpx.GPXTrackSegment([point]))
    return document.to_xml(version)


def point(lon, lat, **properties):
    geometry = {"type": "Point", "coordinates": [lon, lat, 170]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features}, indent=1)


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_gpx_tracks_read_like_their_table(load, version):
    tasks = "time,device\n2024-03-01T11:00:03+01:00,bo"
    expected = load(devices=CSV, tasks=tasks).digest
    assert load(devices=gpx_text(["bo", "ann"], version), tasks=tasks).digest == expected
    folder = {f"{name}.gpx": gpx_text([name], version) for name in ("ann", "bo")}
    assert load(devices=folder, tasks=tasks).digest == expected


def test_gpx_takes_other_encodings_and_dates(load):
    text = gpx_text(["ann", "bo"]).replace("2024-03-01T", "1 Mar 2024 ").replace("Z<", "<")
    assert load(devices=text.encode("utf-16")).digest == load(devices=CSV).digest


def test_gpx_tracks_of_one_name_stay_apart(load):
    assert len(load(devices=gpx_text(["ann", "bo"]).replace(">bo<", ">ann<")).track_xy_m) == 2


@pytest.mark.parametrize("group", ["stations", "devices"])
def test_waypoints_and_geojson_points_are_places(load, group):
    document = gpx.GPX()
    document.waypoints = [gpx.GPXWaypoint(48.2, 16.3), gpx.GPXWaypoint(48.201, 16.302)]
    both = {"type": "MultiPoint", "coordinates": [[16.3, 48.2], [16.302, 48.201]]}
    points = collection(point(16.3, 48.2, x=1, latitude=2), point(16.302, 48.201))
    for content in (document.to_xml(), json.dumps(both), points, points.encode("utf-16")):
        assert load(**{group: content}).digest == load(**{group: SITES}).digest


def test_geojson_properties_are_columns(load):
    points = [point(x, y, who=n, seen=f"2024-03-01 10:00:0{s}") for n, s, y, x in ROWS]
    columns = {"device": "who", "time": "seen"}
    named = load(devices=collection(*points), devices_columns=columns)
    assert named.digest == load(devices=CSV).digest
    assert "'seen' holds times" in load(devices=collection(*points)).warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<gpx v="">\n<trk><trkseg>\n<trkpt lat="1" lon="2"/></trkseg></trk></gpx>', "3: time is"),
        ('<gpx v=""><rte><rtept lat="1" lon="2"/></rte></gpx>', "only a route"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "a DOCTYPE is not allowed"),
        (gpx_text(["ann"])[:-9], "damaged or cut off"),
        (collection(point(1, 2))[:-9], "damaged or cut off"),
        ("```json\n" + collection(point(1, 2)), "line 1: the GeoJSON is damaged"),
        (collection(point(48, 116)), "line 7: latitude '116' is not a latitude"),
        (collection(point(1, 2), crs={"properties": {"name": "EPSG:3857"}}), "in WGS 84"),
        (collection(point(1, 2), {"geometry": {"type": "Polygon"}}), "feature 2: the geometry is"),
        (collection(point(1, 2), {"geometry": None}), "longitude is missing"),
        ("0.0 10 20 5.5 30 40\n0.0 1 2 3 4 5 9 6 7\n", "BonnMotion's own format. Convert it"),
        ('<?xml version="1.0"?><kml xmlns="a"></kml>', "this is KML. Export it as GeoJSON"),
        ("$GPGGA,123519,4807.038,N,01131.000,E,1", "an NMEA log"),
        ('[{"x": 1, "y": 2}]', "is JSON"),
        ('[\n {\n  "x": 1,\n  "y": 2\n }\n]', "is JSON"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_named(refusal, content, message):
    assert message in refusal(devices=content)
