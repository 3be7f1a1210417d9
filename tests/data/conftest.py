import itertools
from pathlib import Path

import pytest

from uavmec_gym._data.inputs import Request, Source
from uavmec_gym._data.load import load_inputs
from uavmec_gym._errors import InputError


@pytest.fixture
def write_files():
    def write_files(folder, files):
        for name, data in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return folder

    return write_files


@pytest.fixture
def load(tmp_path, write_files):
    """Load files given as text, bytes, a path or a folder's dict, for 10 one-second epochs.

    `devices_start_time=5` and the like set a file's options.
    """
    calls = itertools.count()

    def source(group, keys, folder):
        content = keys.pop(group, None)
        if content is None:
            return None
        if isinstance(content, dict):
            content = write_files(folder / group, content)
        elif not isinstance(content, Path):
            content = write_files(folder, {f"{group}.txt": content}) / f"{group}.txt"
        if columns := keys.get(f"{group}_columns"):
            is_table = isinstance(columns, dict)
            keys[f"{group}_columns"] = tuple(columns.items() if is_table else columns)
        options = [key for key in keys if key.startswith(f"{group}_")]
        return Source(content, **{key.removeprefix(f"{group}_"): keys.pop(key) for key in options})

    def load(**keys):
        folder = tmp_path / str(next(calls))
        folder.mkdir()
        sources = {group: source(group, keys, folder) for group in ("stations", "devices", "tasks")}
        defaults = {"area_m": None, "origin_lat_lon": None, "given_xy_m": ()}
        defaults |= {"device_count": None if sources["devices"] else 3}
        defaults |= {"slot_s": 0.1, "slots_per_epoch": 10, "epochs": 10}
        return load_inputs(Request(**sources, **defaults | keys))

    return load


@pytest.fixture
def refusal(load):
    """Return the message with which `load` refuses its arguments."""

    def refusal(**keys):
        with pytest.raises(InputError) as caught:
            load(**keys)
        return str(caught.value)

    return refusal
