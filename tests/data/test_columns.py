import pytest

LIST = ["device", "time", "x_m", "y_m"]


@pytest.mark.parametrize(
    "content",
    [
        "7,0,1.5,2\n7,10,3,4",
        "7;0;1,5;2\r\n7;10;3;4\r\n".encode("utf-16"),
        "  7\t 0.0e+000\t 1.5e+000\t  2\t\n  7\t 10\t 3\t 4\t\n",
        "\t7  0\t\t1.5 2\n7 10 3 4",
        "Taxi 7 in 2020,,,\n\ncab,when,east,north\n7,0,1.5,2,\n7,10,3,4,",
        "# made in 2020\n7 0 1.5 2\n7 10 3 4",
        "7|1 Mar 2024 10:00:00|1.5|2\n7|1 Mar 2024 10:00:10|3|4",
    ],
)
def test_a_list_reads_a_file_however_it_was_saved(load, content):
    named = load(devices="id,time,x,y\n7,0,1.5,2\n7,10,3,4")
    assert load(devices=content, devices_columns=LIST).digest == named.digest


def test_a_list_skips_columns_and_converts_units(load):
    columns = ["-", "y_km", "-", "x_cm"]
    inputs = load(stations="a,0.5,9,300\nb,0.25,9,100", stations_columns=columns, area_m=(9, 900))
    assert inputs.station_xy_m.tolist() == [[3, 500], [1, 250]]


def test_a_table_names_some_columns_and_the_others_are_found(load):
    columns = {"time_s": "created", "size_kbyte": "Load", "deadline": "DDL (ms)"}
    text = "Created,time,Load,DDL (ms),cycles/bit\n0.5,9,250,1500,700"
    assert load(tasks=text, tasks_columns=columns).tasks.tolist() == [(5, -1, 2, 700, 1.5)]


def test_a_table_takes_units_from_the_row_below(load):
    assert load(tasks="At\nms\n500", tasks_columns={"time": "At"}).tasks["slot"] == 5


def test_a_table_chooses_between_metres_and_degrees(load):
    text = "x,y,lat,lon\n1,2,48,16"
    inputs = load(stations=text, stations_columns={"x": "y", "y": "x"}, area_m=(9, 9))
    assert inputs.station_xy_m.tolist() == [[2, 1]]


def test_a_dash_in_a_table_keeps_a_column_out(load):
    inputs = load(devices="time,x,y\n0,1,2\n1,3,4", devices_columns={"time": "-"})
    assert inputs.track_xy_m.shape == (2, 1, 2)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("point_lat_lon", "POINT(41.9 12.5)"),
        ("point_lon_lat", "Point (12.5 41.9)"),
        ("point_lon_lat", "POINT Z (12.5 41.9 30)"),
        ("point_lat_lon", "POINT(41,9 12,5)"),
        ("point_lat_lon", "41.9/12.5"),
        ("point_lat_lon", "(41.9, 12.5)"),
        ("point_lat_lon", "41.9,12.5"),
    ],
)
def test_one_cell_can_hold_both_degrees(load, name, cell):
    frame = {"origin_lat_lon": (41.89, 12.49), "area_m": (5000, 5000)}
    apart = load(stations="lat,lon\n41.9,12.5", **frame)
    assert load(stations=f"a;{cell}", stations_columns=["-", name], **frame).digest == apart.digest


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("7,0,1,2", None, "Or set devices.columns"),
        ("7,0,1,2,3", LIST, "line 1: devices.columns lists 4 columns, but this row has 5"),
        ("7,0,1", LIST, "lists 4 columns, but this row has 3"),
        ("7,?,?,?\n7,1,2,3", LIST, "line 1: x_m '?' is not a number"),
        ("1,2", ["x", "lattitude"], "Did you mean 'latitude'?"),
        ("1,2", ["x", "x_km"], "has both 'x' and 'x_km'"),
        ("1,2", ["-", "-"], "no column is used"),
        ("a,b\n1,2", {"a": "x", "b": "y"}, "Our name comes first"),
        ("a,b\n1,2", {"x": "a", "y": "c"}, "names 'c', and the file has none among 'a', 'b'"),
        ("a,b\n1,2", {"x": "a", "y": "a"}, "gives 'a' to both"),
        ("a (km),b\n1,2", {"x_m": "a (km)", "y_m": "b"}, "that heading is in km"),
        ("1;POINT(1)", ["id", "point_lat_lon"], "is not a pair of degrees"),
        ('<fcd-export a="">', LIST, "has no columns. Remove devices.columns"),
    ],
)
def test_mistakes_are_named(refusal, content, columns, message):
    assert message in refusal(devices=content, devices_columns=columns)


def test_sumo_steps_without_vehicles_are_skipped(load, refusal):
    header = "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_x\n"
    rows = "1.00;a;0;0;\n3.00;a;20;0;\n"
    with_steps = load(devices=f"{header}0.00;;;;\n{rows}4.00;;;;\n")
    assert with_steps.digest == load(devices=header + rows).digest
    assert "line 4: vehicle_x is missing" in refusal(devices=f"{header}{rows}4.00;;;;7.5\n")


@pytest.mark.parametrize(
    ("group", "content", "columns", "message"),
    [
        ("devices", "id,time,lat,lon\n7,0,1,2", "device time lon lat", "column 'lat' as 'lon'"),
        ("devices", "time_ms,x_km,y_km\n0,1,2", "time_s x_m y_m", "is in ms. Write time_ms"),
        ("devices", "Cabs\n\nt;x;y\ns;km;km\n0;1;2", "t x_m y_m", "line 4: devices.columns reads"),
        ("devices", "Seen (ms),a,b\n0,1,2", "time_s x y", "that heading is in ms"),
        ("devices", "# time id x y\n0 7 1 2", "id time x y", "line 1: devices.columns reads"),
        ("devices", "# time id x y\n0,7,1,2", "id time x y", "column 'time' as 'id'"),
        ("devices", "t,lat,lon\n0,1,2,free", "t lon lat -", "column 'lat' as 'lon'"),
        ("devices", "date,time,x,y\n2024-03-01,10:00:00,1,2", "time date x y", "'time' as 'date'"),
        ("stations", "x,y\n1,2", "y x", "give columns as a table, like {y = 'x'}"),
        ("stations", "lon,lat\n1,2", "x_m y_m", "column 'lon' as 'x_m'"),
        ("stations", "x_m,y_m\n1,2", "lon lat", "column 'x_m' as 'lon'"),
        ("stations", "easting,northing\n1,2", "lat lon", "column 'easting' as 'lat'"),
        ("tasks", "deadline,arrival\n1,2", "time deadline", "column 'deadline' as 'time'"),
        ("tasks", "time,size_kbit\n1,2", "time size_mbit", "that heading is in kbit"),
        ("tasks", "time,Size (kB)\n1,2", "time size_mbit", "Write size_kbit or size_kbyte"),
        ("tasks", "minutes\n1", "time_s", "that heading is in minutes"),
    ],
)
def test_a_list_may_not_contradict_the_header(refusal, group, content, columns, message):
    for given in (content, {"a.csv": content}):
        assert message in refusal(**{group: given, f"{group}_columns": columns.split()})


@pytest.mark.parametrize(
    "content",
    [
        "id,time_ms,x_km,y_km\n7,0,0.5,2\n7,9000,1,2",
        "cab,when,east,north\n,(ms),(km),(km)\n7,0,0.5,2\n7,9000,1,2",
        "Time,,,\nA trip of two days,,,\n7,0,500,2000\n7,9,1000,2000",
        "sampled many minutes ago\n7 0 500 2000\n7 9 1000 2000",
        "time x y\n7 0 500 2000\n7 9 1000 2000",
    ],
)
def test_a_list_takes_units_from_a_header_but_not_from_a_title(load, content):
    inputs = load(devices=content, devices_columns=["id", "time", "x", "y"], area_m=(2e3, 2e3))
    assert inputs.track_xy_m[0, [0, 9]].tolist() == [[500, 2000], [1000, 2000]]
    assert inputs.present_slots.tolist() == [[0, 90]]


@pytest.mark.parametrize(
    ("header", "columns"),
    [("date,x,y,lat", "time lon lat -"), ("date,y,x,time", "time lon lat -")],
)
def test_a_list_may_say_what_a_header_leaves_open(load, header, columns):
    rows = "\n2024-03-01 10:00:00,16,48,1\n2024-03-01 10:00:09,16.001,48,1"
    listed = load(devices=header + rows, devices_columns=columns.split())
    assert listed.digest == load(devices="t,lon,lat\n0,16,48\n9,16.001,48").digest
