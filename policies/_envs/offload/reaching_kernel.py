"""From a world's last choice in a slot to its next task, with TJCCT as the partner."""

from uavmec_gym._core import slot
from uavmec_gym._core.jit import entry
from uavmec_gym._core.records import Array, Batch, Setting
from uavmec_gym.policies._batches import tjcct_kernel
from uavmec_gym.policies._batches.scenes import FLIGHT, Call, Scenes
from uavmec_gym.policies._envs.offload.offers_kernel import Prices, open_slots
from uavmec_gym.policies._envs.offload.rounds_kernel import Table
from uavmec_gym.policies._envs.totals_kernel import Totals, add_slot


@entry
def play_until_task(
    setting: Setting,
    batch: Batch,
    scales: Array,
    out: slot.Output,
    of_step: Totals,
    scenes: Scenes,
    table: Table,
    prices: Prices,
    actions: Array,
    partners_scenes: Scenes,
    partner: tjcct_kernel.State,
    worlds: Array,
    row: int,
) -> int:
    """Do what `OffloadForm` does in rounds of Python for other partners, one world at a time."""
    call, of_slot = Call(out.observation, actions, FLIGHT), Totals(*out[1:])
    for at in range(len(worlds)):
        one, is_idle = worlds[at : at + 1], True
        while is_idle:
            if tjcct_kernel.decide(partners_scenes, partner, call, one, row):
                return 1
            if slot.advance(setting, batch, scales, actions, out, False, one, row):
                return 1
            add_slot(of_slot, of_step, one)
            open_slots(scenes, table, prices, out.observation, actions, one)
            is_idle = table.is_idle[worlds[at]]
    return 0
