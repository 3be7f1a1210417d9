"""Dotted keys, as `--set` and a study's plan give them."""

import pytest

from uavmec_gym import InputError
from uavmec_gym._scenario.overrides import as_overrides


@pytest.mark.parametrize("order", [list, reversed])
def test_a_table_for_a_group_loses_no_key_and_is_left_as_it_was(order):
    devices, extensions = {"hotspots": 2}, {"blockage": {"loss_db": 3}}
    given = {"devices.count": 9, "devices": devices}
    given |= {"extensions.blockage.chance": 0.5, "extensions": extensions}
    assert as_overrides(order(given.items())) == {
        "devices": {"count": 9, "hotspots": 2},
        "extensions": {"blockage": {"chance": 0.5, "loss_db": 3}},
    }
    assert (devices, extensions) == ({"hotspots": 2}, {"blockage": {"loss_db": 3}})


@pytest.mark.parametrize("order", [list, reversed])
def test_a_value_and_a_group_of_one_name_are_refused(order):
    with pytest.raises(InputError, match="extensions is set both"):
        as_overrides(order([("extensions.blockage.chance", 0.5), ("extensions", ["relay"])]))


def test_the_later_of_two_values_wins():
    given = [("devices.columns", {"time": "a"}), ("devices.columns", {"x_m": "b"})]
    given += [("extensions.relay.backhaul_mbps", 1), ("extensions.relay", None)]
    expected = {"devices": {"columns": {"x_m": "b"}}, "extensions": {"relay": None}}
    assert as_overrides(given) == expected
