"""Keys and values that people guess."""

import pytest

from uavmec_gym import InputError, Scenario
from uavmec_gym._scenario.overrides import as_overrides


def hint(key, value=1):
    with pytest.raises(InputError) as caught:
        Scenario(**as_overrides([(key, value)]))
    return str(caught.value).partition("Allowed")[0]


@pytest.mark.parametrize(
    ("guess", "ours"),
    [
        ("objective.fairness", "fair_service"),
        ("objective.energy", "objective.device_energy_j"),
        ("objective.latency", "objective.delay_s"),
        ("objective.dropped", "objective.missed"),
        ("channel.beta0", "channel.reference_gain_db"),
        ("channel.beta_0_dB", "channel.reference_gain_db"),
        ("channel.los", "channel.always_los"),
        ("channel.shadowing", "channel.fading"),
        ("channel.bandwidth_mhz", "'stations.bandwidth_mhz' or 'uavs.bandwidth_mhz'"),
        ("channel.bandwidth", "uavs.bandwidth_mhz"),
        ("uavs.return_home", "anywhere"),
        ("uavs.altitude_m", "uavs.height_m"),
        ("tasks.partial", "tasks.divisible"),
        ("tasks.can_drop", "tasks.must_run"),
        ("must_run", "tasks.must_run"),
        ("time.carry_over", "'carry_over'"),
        ("queue", "'stations.queue' or 'uavs.queue'"),
        ("stations.fifo", "stations.queue"),
        ("devices.cuont", "devices.count"),
    ],
)
def test_a_guessed_key_leads_to_ours(guess, ours):
    assert ours in hint(guess)


@pytest.mark.parametrize("guess", ["objective.secrecy", "channel.ris", "tasks.priority"])
def test_no_unrelated_key_is_suggested(guess):
    assert hint(guess).strip() == f"unknown scenario key {guess!r}."


@pytest.mark.parametrize(
    ("key", "value", "ours"),
    [
        ("uavs.end_xy_m", "free", 'With "anywhere"'),
        ("uavs.end_xy_m", None, 'With "anywhere"'),
        ("tasks.deadline_s", "none", 'With "unlimited"'),
        ("tasks.deadline_s", 0, 'With "unlimited"'),
        ("channel.reference_gain_db", 1e-5, "1e-5 is -50"),
        ("channel.fading", "rayleigh", "_nakagami"),
    ],
)
def test_a_guessed_value_leads_to_ours(key, value, ours):
    assert ours in hint(key, value)
