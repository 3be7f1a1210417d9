"""Offloading without a coordinator: tasks learn mixed best responses to each other."""

from typing import NamedTuple

from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import LOCAL, WAIT, Array
from uavmec_gym.policies._planning.deals import places_left

_ROUNDS = 10


class Beliefs(NamedTuple):
    """Each task's probabilities, and what they add up to at each server."""

    chance: Array  # (devices, servers); what is left of 1 goes to the device's own CPU
    tasks: Array  # (servers,)
    demand_ghz: Array  # (servers,)


@inline
def _count(beliefs: Beliefs, deals: Array, i: int, sign: float) -> None:
    for j in range(len(beliefs.tasks)):
        beliefs.tasks[j] += sign * beliefs.chance[i, j]
        beliefs.demand_ghz[j] += sign * beliefs.chance[i, j] * deals[i, j].cpu_ghz


@inline
def _start_uniform(beliefs: Beliefs, deals: Array, i: int, has_local: bool) -> bool:
    """Spread a task's probability over its options, and return whether it has a deal."""
    options = 0
    for deal in deals[i]:
        options += deal.cpu_ghz > 0
    for j in range(len(beliefs.tasks)):
        beliefs.chance[i, j] = 1 / (options + has_local) if deals[i, j].cpu_ghz > 0 else 0.0
    _count(beliefs, deals, i, 1.0)
    return options > 0


@inline
def _best_response(beliefs: Beliefs, servers: Array, deals: Array, local_utility: float) -> int:
    """Return a task's best place, given beliefs that leave the task itself out."""
    best, best_value = LOCAL, local_utility if local_utility > 0 else -1.0
    for j in range(len(servers)):
        if deals[j].cpu_ghz > 0:
            core_odds = places_left(servers[j]) / (beliefs.tasks[j] + 1)
            cpu_odds = servers[j].free_ghz / (beliefs.demand_ghz[j] + deals[j].cpu_ghz)
            value = deals[j].device_utility * min(1.0, min(core_odds, cpu_odds))
            if value > best_value:
                best, best_value = j, value
    return best


@inline
def _drawn(chance: Array, luck: float, has_local: bool) -> int:
    last = WAIT
    for j in range(len(chance)):
        if chance[j] > 0:
            last, luck = j, luck - chance[j]
            if luck < 0:
                return j
    return LOCAL if has_local else last


@entry
def play(
    servers: Array, deals: Array, local_utility: Array, luck: Array, beliefs: Beliefs, places: Array
) -> None:
    """Write each task's drawn place. `luck` holds one uniform draw for each device."""
    beliefs.tasks[:] = 0.0
    beliefs.demand_ghz[:] = 0.0
    for i in range(len(places)):
        places[i] = 0 if _start_uniform(beliefs, deals, i, local_utility[i] > 0) else WAIT
    for round_number in range(1, _ROUNDS + 1):
        for i in range(len(places)):
            if places[i] != WAIT:
                _count(beliefs, deals, i, -1.0)
                best = _best_response(beliefs, servers, deals[i], local_utility[i])
                for j in range(len(servers)):
                    beliefs.chance[i, j] += ((j == best) - beliefs.chance[i, j]) / (
                        round_number + 1
                    )
                _count(beliefs, deals, i, 1.0)
    for i in range(len(places)):
        places[i] = _drawn(beliefs.chance[i], luck[i], local_utility[i] > 0)
