"""Pays each choice at once, though its slot is played only after the last."""

from uavmec_gym._core import accounts, admission, objective, utility
from uavmec_gym._core.accounts import add_up
from uavmec_gym._core.jit import entry, inline, spliced
from uavmec_gym._core.objective import Effect
from uavmec_gym._core.records import DROP, LOCAL, Array, Record, Scene
from uavmec_gym._core.scene import scene_of
from uavmec_gym.policies._batches.scenes import Scenes, arrays_in
from uavmec_gym.policies._envs.offload.rounds_kernel import Table, place_of, present_device
from uavmec_gym.policies._envs.totals_kernel import Totals, move


@spliced
def _effect(scene: Scene, table: Table, b: int, i: int, place: int) -> Effect:
    if place == LOCAL:
        return objective.local_effect(scene.rules, scene.devices[i])
    trade = admission.split_trade(scene, i, place, table.kept_shares[b, place])
    deal = table.deals[b, place]
    return objective.trade_effect(trade, deal.cpu_ghz, deal.price_per_ghz)


@inline
def _enter_start(rules: Record, device: Record, effect: Effect, totals: Totals, b: int) -> None:
    add_up(totals.terms[b], device, effect)
    totals.terms[b].system_utility += utility.reward(effect.terms, True)
    own, servers = objective.other_terms(rules, device, effect)
    weighted = objective.weighted_utility(rules, effect.terms)
    accounts.add_to_report(totals.report[b], weighted, own + servers)


@entry
def pay(
    scenes: Scenes,
    table: Table,
    reward_rules: Array,
    books: tuple[Totals, Totals],
    choices: Array,
    worlds: Array,
) -> None:
    """Enter what each choice will bring in both books: the step's, and that of the advances.

    A slot's last choice instead pays the advances back, and then earns what the slot does.
    """
    rules = reward_rules[0]
    for b in worlds:
        scene, i = scene_of(arrays_in(scenes, b)), present_device(table, b)
        place = place_of(table, b, choices[b])
        if table.waiting[b] <= 1:
            move(books[1], books[0], b, -1)
        elif place == DROP:
            for totals in books:
                totals.terms[b].missed += 1
                totals.report[b].reward_other_terms += rules.weight_missed
        elif place >= LOCAL:
            effect = _effect(scene, table, b, i, place)
            for totals in books:
                _enter_start(rules, scene.devices[i], effect, totals, b)
