import pytest

from uavmec_gym._cli.speed import speed
from uavmec_gym.benchmarks._speed import processes


def test_the_command_prints_each_rate_beside_pendulums(capsys, monkeypatch):
    monkeypatch.setattr("uavmec_gym.benchmarks._speed.throughput._BATCH", 2)
    monkeypatch.setattr("uavmec_gym._cli.speed._QUICK_ROUNDS", 1)
    speed(quick=True)
    lines = capsys.readouterr().out.splitlines()
    rows = [line for line in lines if "steps/s" in line]
    assert sum("candidates/s" in line and "x Pendulum's" in line for line in lines) == 1
    assert len(rows) >= 21
    assert sum(" with blockage" in row or " with power_control" in row for row in rows) == 4
    assert rows[0].startswith("Pendulum-v1")
    assert rows[0].endswith(" 1 x Pendulum's")


@pytest.mark.slow
def test_the_memory_of_a_batch_is_flat():
    growth_mb = float(processes.memory()[0].compared.split()[0])
    assert growth_mb < 10
