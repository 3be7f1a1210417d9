"""`examples/problems/`: one slot's delay and energy, by each source's formulas and constants."""

import pytest

from support import ROOT, make

PROBLEMS = ROOT / "examples" / "problems"


def test_edge_queues():
    env = make(PROBLEMS / "edge_queues.toml", record=True)
    view = env.view(env.reset(seed=0)[0])
    here, away = view.devices["queue_length"].nonzero()[0][:2]
    reward = env.step(view.action(local=[here], offload={away: (3, 0, 0)}))[1]
    local, sent = env.record()["tasks"][:2]
    # In the source's units: megabits a slot, from gigacycles a slot and gigacycles a megabit.
    local_slots = local["size_mbit"] / (2.5 * 0.1 / 0.297)
    sent_slots = sent["size_mbit"] / (14 * 0.1) + sent["size_mbit"] / (41.8 * 0.1 / 0.297)
    assert (local["finish_s"], sent["finish_s"]) == pytest.approx(
        (local_slots / 10, sent_slots / 10)
    )
    assert reward == pytest.approx(-local_slots - sent_slots)
