import numpy as np
import pytest

SITES = "lat,lon\n31.22,121.46\n31.221,121.461\n41.7,126.0\n"
FRAME = {"origin_lat_lon": (31.22, 121.46), "area_m": (1000, 1000)}
SQUARE = {"crop": True, "area_m": (100, 100)}


def test_sites_outside_are_left_out_and_counted(load, refusal):
    # The antipode falls on the plane's origin, and the others have no position at all.
    inputs = load(stations=SITES + "-31.22,-58.54\n96,121\n,121.46", crop=True, **FRAME)
    np.testing.assert_allclose(inputs.station_xy_m, [[0, 0], [95.3, 110.9]], atol=0.1)
    assert "sites left out by crop: 4; 2 remain" in str(inputs.notes)
    assert "crop = true" in refusal(stations=SITES)
    assert "crop = true" in refusal(stations="x,y\n1,1\n1001,1", area_m=(1000, 1000))


def test_distinct_keeps_the_first_of_each_position(load):
    inputs = load(stations="x,y\n5,5\n1,1\n5,5\n5,1", stations_distinct=True, area_m=(9, 9))
    assert inputs.station_xy_m.tolist() == [[5, 5], [1, 1], [5, 1]]


def test_tasks_keep_their_devices_when_others_are_cropped(load):
    tasks = "time,device\n0,0\n1,1\n2,2\n3,3"
    inputs = load(devices="x,y\n-1,5\n7,7\n,3\n9,9", tasks=tasks, **SQUARE)
    assert inputs.track_xy_m[:, 0, 0].tolist() == [7, 9]
    assert inputs.tasks[["slot", "device"]].tolist() == [(10, 0), (30, 1)]
    assert inputs.skipped_tasks == 2


@pytest.mark.parametrize("seed", range(5))
def test_a_device_is_present_while_it_is_tracked_and_inside(load, seed):
    random, rows, expected = np.random.default_rng(seed), ["time,id,x_m,y_m"], []
    for device in range(12):
        times = np.sort(random.choice(40, 6, replace=False)) * 0.3
        xs = random.uniform(-150, 250, 6)
        rows += [f"{time},{device},{x},50" for time, x in zip(times, xs, strict=True)]
        slots = np.arange(100)
        x_m = np.interp(slots // 10, times, xs)
        tracked = (slots >= round(times[0] * 10)) & (slots <= round(times[-1] * 10))
        expected.append(slots[tracked & (x_m >= 0) & (x_m <= 100)].tolist())
    inputs = load(devices="\n".join(rows), devices_start_time=0, **SQUARE)
    stays = inputs.present_slots.reshape(len(inputs.track_xy_m), -1, 2)
    found = [sorted({slot for a, b in own for slot in range(a, b + 1)}) for own in stays]
    assert found == list(filter(None, expected))


def test_samples_without_a_position_are_bridged(load):
    rows = "time,lat,lon\n0,31.22,121.46\n{}10,31.221,121.461"
    inputs = load(devices=rows.format("4,96,255\n5,,121\n"), crop=True, **FRAME)
    assert inputs.digest == load(devices=rows.format(""), **FRAME).digest
    assert "without a valid position: 2" in str(inputs.notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stations": SITES}, "crop needs area_m"),
        ({"stations": SITES, "area_m": (9, 9)}, "crop needs origin_lat_lon"),
        ({"stations": SITES, **FRAME, "area_m": (4e5, 4e5)}, "under 500 km across"),
        ({"stations": SITES, **FRAME, "origin_lat_lon": (30, 121)}, "around latitude 31.2210"),
        ({"stations": "lat,lon\n121.46,31.22", **FRAME}, "seem to be swapped"),
        ({"devices": "t,x,y\n0,-9,0\n9,-9,0", **SQUARE}, "crop leaves no device"),
    ],
)
def test_mistakes_are_named(refusal, keys, message):
    assert message in refusal(**keys | {"crop": True})
