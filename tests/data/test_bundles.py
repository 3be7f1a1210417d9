"""Many small files, which are read together."""

import itertools

import numpy as np
import pytest

from uavmec_gym._data.formats import bundles, choice
from uavmec_gym._data.rows import progress
from uavmec_gym._errors import InputError

CROP = {"crop": True, "area_m": (900, 900)}
DEGREES = CROP | {"origin_lat_lon": (48, 116)}
PLT = "Geolife trajectory\nWGS 84\n"
# A group, the lines above the rows, the usual rows, odd rows, and keys.
FOLDERS = [
    ("devices", "t,x,y\n", "0,#,1\n9,#,5", ["0,1,1\n9,999,1"], {"area_m": (99, 99)}),
    ("devices", "t,x,y\n", "0,#,1\n9,#,5", ["", "0,,", "0,1,1\n0,500,1\n\n", '0,"1,1'], {}),
    ("devices", "t,x,y\n", "0,#,1\n9,#,5", ["1e9,1,1", "40000.12345,1,1", "0,1.234,5.678"], {}),
    ("devices", "t,x,y\n", "0,#,1\n9,#,5", ["0,,1", "0,1,1\nid,t,x,y\n7,0,2,2\n7,1,2,2"], CROP),
    ("devices", "id,t,x,y\n", "#,0,1,1\n#,9,5,5", ["1,0,1,1\n2,1,1,1", "1,3,1,1\n2,3,1,1"], {}),
    ("devices", "t,x,y\n", "08:00:00,#,1\n16:00:00,#,5", ["23:59:00,1,1\n00:01:00,1,1"], {}),
    ("devices", "t,x,y\n", "13/01/2024,#,1\n14/01/2024,#,5", ["01/02/2024,1,1", "1/13/24,1,1"], {}),
    ("devices", "t;x;y\n", "0;#.5;1\n9;#;5", ["0;1.200;1", "0;1;1\n1;1,5;1", "0;1.200,5;1"], {}),
    ("devices", "t,lat,lon\n", "0,48.001,116.00#\n9,48.002,116", ["0,116,48", "0,0,0"], DEGREES),
    ("devices", "x,y\n", "#,1", ["1,1\n2,2"], {}),
    ("devices", "id,x,y\n", "u#,#,1", ["u1,1,1", "a,1,1\nu,2,2"], {}),
    (
        "devices",
        PLT,
        "40,116.00#,0,0,0,2008-10-23,02:53:04",
        ["400,1,0,0,0,2008-10-23,2:53:04"],
        {},
    ),
    ("stations", "name,x,y\n", "a,#,1", ["a,1,1\nTotal,1,1", "# 1,,"], {}),
    ("tasks", "time\n", "#\n1", ["-1", "5\n\n3"], {"device_count": 9}),
    (
        "tasks",
        "",
        "1,#",
        ["1", "1;2", "Tasks\n1,2", "size_mbit,time\n1,2", "# 1,2\n3,4"],
        {"device_count": 9, "tasks_columns": ["time", "size_mbit"]},
    ),
]


@pytest.mark.parametrize(("group", "head", "usual", "odd_ones", "keys"), FOLDERS)
def test_a_bundle_reads_as_its_files_do_alone(
    load, write_files, tmp_path, monkeypatch, group, head, usual, odd_ones, keys
):
    def outcome(folder):
        choice._read_once.cache_clear()
        try:
            inputs = load(**{group: folder}, **keys)
        except InputError as error:
            return str(error)
        return inputs.digest, inputs.notes, inputs.warnings

    for odd, place in itertools.product([usual.replace("#", "7"), *odd_ones], (2, 3, 4)):
        rows = {n: odd if n == place else usual.replace("#", str(n)) for n in range(1, 5)}
        folder = write_files(tmp_path / "in", {f"f{n}.txt": head + rows[n] for n in rows})
        together = outcome(folder)
        with monkeypatch.context() as patch:
            patch.setattr(bundles, "_SMALL_CHARS", -1)
            assert together == outcome(folder)


@pytest.mark.parametrize(("group", "head", "usual", "_", "keys"), FOLDERS)
def test_files_that_are_alike_are_parsed_at_once(load, monkeypatch, group, head, usual, _, keys):
    parsed, read = [], getattr(choice, f"_read_{group}")
    monkeypatch.setattr(choice, f"_read_{group}", lambda *given: parsed.append(1) or read(*given))
    load(**{group: {f"f{n}.txt": head + usual.replace("#", str(n)) for n in range(1, 9)}}, **keys)
    assert len(parsed) == 2


def test_many_files_give_what_one_file_of_their_rows_gives(load, monkeypatch):
    monkeypatch.setattr(bundles, "_BUNDLE_CHARS", 300)
    random = np.random.default_rng(0)
    tracks = [[f"{t},{random.uniform(0, 500)},9\n" for t in range(2 + n % 5)] for n in range(60)]
    folder = {f"{n}.csv": "t,x,y\n" + "".join(rows) for n, rows in enumerate(tracks)}
    whole = "id,t,x,y\n" + "".join(f"{n},{row}" for n, rows in enumerate(tracks) for row in rows)
    inputs = load(devices=folder)
    assert inputs.digest == load(devices=whole).digest
    assert "files: 60, with 240 rows" in str(inputs.notes)


def test_only_a_folder_that_takes_a_while_shows_progress(load, monkeypatch, capsys):
    folder = {f"{n}.csv": f"x,y\n{n},1" for n in range(3)}
    monkeypatch.setattr(progress, "_QUIET_S", 1e9)
    load(stations=folder)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "_QUIET_S", -1)
    load(stations=folder)
    printed = capsys.readouterr()
    assert not printed.out
    assert "reading stations" in printed.err
    assert "3/3" in printed.err
