"""Devices that are off between two samples."""

import itertools

import numpy as np
import pytest

AREA_M = (1000, 1000)
TAXI = "time,id,x,y\n" + "".join(f"{t},cab,{t % 100},0\n" for t in (0, 1, 2, 3, 28_803, 28_804))


def slots_of(inputs):
    stays = inputs.present_slots.reshape(len(inputs.track_xy_m), -1, 2)
    return [sorted({slot for a, b in own for slot in range(a, b + 1)}) for own in stays]


def test_a_long_gap_is_bridged_with_a_warning_until_the_key_is_set(load):
    bridged = load(devices=TAXI)
    assert bridged.present_slots.tolist() == [[0, 99]]
    assert "line 5: device 'cab' has no sample for the next 28,800 s" in bridged.warnings[0]
    for longest in ("unlimited", 28_800):
        settled = load(devices=TAXI, devices_max_gap_s=longest)
        assert (settled.digest, settled.warnings) == (bridged.digest, ())
    absent = load(devices=TAXI, devices_max_gap_s=60)
    assert (absent.present_slots.tolist(), absent.warnings) == ([[0, 30]], ())


@pytest.mark.parametrize(
    ("times", "warns"),
    [
        ([[0, 1, 600]], True),
        ([[0, 1, 2, 3], [0, 600]], True),
        ([[0, 1, 2, 3, 4, 5], [0, 600, 1200]], False),
        ([[0, 1, 2, 25]], False),
        ([[0, 60, 120, 600]], False),
        ([[*range(11), 9000]], False),
    ],
    ids=["of two steps", "of one step", "a slow logger", "short", "near the usual", "afterwards"],
)
def test_which_gaps_are_doubtful(load, times, warns):
    rows = "".join(f"{t},{n},0,0\n" for n, own in enumerate(times) for t in own)
    assert len(load(devices="time,id,x,y\n" + rows).warnings) == warns


def test_a_gap_outside_the_cropped_area_is_no_concern(load):
    text = TAXI.replace(",0\n", ",-5\n") + "0,bus,1,1\n9,bus,1,1"
    assert not load(devices=text, crop=True, area_m=AREA_M).warnings


def test_a_device_waits_where_it_was_and_is_back_where_it_returns(load):
    text = "time,x,y\n0,0,0\n1.5,15,0\n6.5,500,0\n8.5,520,0"
    inputs = load(devices=text, devices_max_gap_s=2, area_m=AREA_M)
    assert inputs.present_slots.tolist() == [[0, 15, 65, 85]]
    assert inputs.track_xy_m[0, :, 0].tolist() == [0, 10, 15, 15, 15, 15, 500, 505, 515, 520, 520]


def test_samples_beyond_a_gap_do_not_stretch_the_area(load):
    text = "time,x,y\n-900,-9000,0\n4,0,0\n5,10,0\n900,9000,0"
    assert load(devices=text, devices_max_gap_s=2, devices_start_time=0).area_m == (200, 200)


def test_a_device_that_is_off_all_the_time_is_left_out(load, refusal):
    keys = {"devices_max_gap_s": 60, "devices_start_time": 100}
    inputs = load(devices=TAXI + "99,bus,0,0\n120,bus,0,0", tasks="time,device\n101,cab", **keys)
    assert (len(inputs.track_xy_m), inputs.skipped_tasks, inputs.warnings) == (1, 1, ())
    assert "gaps past devices.max_gap_s" in refusal(devices=TAXI, **keys)


@pytest.mark.parametrize("crop", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_a_device_is_present_at_its_samples_and_in_short_gaps(load, seed, crop):
    random, rows, expected = np.random.default_rng(seed), ["time,id,x_m,y_m"], []
    for device in range(12):
        slots = np.sort(random.choice(np.arange(-3, 14), 6, replace=False)) * 10
        xs = random.uniform(-50, 150, 6)
        rows += [f"{slot / 10},{device},{x},50" for slot, x in zip(slots, xs, strict=True)]
        bridged = [range(a, b) for a, b in itertools.pairwise(slots) if b - a <= 20]
        tracked = sorted(set(slots).union(*bridged) & set(range(100)))
        inside = [0 <= np.interp(slot // 10 * 10, slots, xs) <= 100 for slot in tracked]
        expected.append([s for s, is_in in zip(tracked, inside, strict=True) if is_in or not crop])
    keys = {"crop": True, "area_m": (100, 100)} if crop else {}
    inputs = load(devices="\n".join(rows), devices_start_time=0, devices_max_gap_s=2, **keys)
    assert slots_of(inputs) == list(filter(None, expected))


@pytest.mark.parametrize("content", ["x,y\n1,1", "$node_(0) set X_ 1\n$node_(0) set Y_ 1"])
def test_the_key_is_refused_where_there_are_no_gaps(refusal, content):
    assert "always present" in refusal(devices=content, devices_max_gap_s=5)
