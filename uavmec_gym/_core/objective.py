"""What a task that starts is worth by the reward's weights."""

from typing import NamedTuple

from uavmec_gym._core import utility
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import Record
from uavmec_gym._core.utility import Terms, Trade


class Effect(NamedTuple):
    """All that depends on how a task is run."""

    terms: Terms
    delay_s: float
    device_j: float
    server_j: float


@inline
def local_effect(rules: Record, device: Record) -> Effect:
    """Return the effect of a device's oldest task on its own CPU."""
    terms, delay_s = utility.local_terms(rules, device), utility.local_delay_s(device)
    return Effect(terms, delay_s, utility.local_energy_j(rules, device), 0.0)


@inline
def trade_effect(trade: Trade, cpu_ghz: float, price_per_ghz: float) -> Effect:
    """Return the effect of an offloaded task."""
    return _with_terms(trade, cpu_ghz, utility.trade_terms(trade, cpu_ghz, price_per_ghz))


@inline
def weighed_effect(rules: Record, trade: Trade, cpu_ghz: float, price_per_ghz: float) -> Effect:
    """Return `trade_effect`, but save the work of its utility where that has no weight."""
    if rules.weight_system_utility or rules.weight_service_utility:
        return trade_effect(trade, cpu_ghz, price_per_ghz)
    return _with_terms(trade, cpu_ghz, Terms(0.0, 0.0, 0.0, 0.0, 0.0))


@inline
def _with_terms(trade: Trade, cpu_ghz: float, terms: Terms) -> Effect:
    delay_s = utility.delay_s(trade, cpu_ghz)
    return Effect(terms, delay_s, trade.device_j, utility.server_j(trade, cpu_ghz))


@inline
def weighted_utility(rules: Record, terms: Terms) -> Terms:
    """Return the parts of a utility as they count in the reward."""
    system, both = rules.weight_system_utility, utility_weight(rules)
    return Terms(
        both * terms.satisfaction,
        both * terms.device_energy,
        system * terms.device_payment,
        system * terms.server_income,
        both * terms.server_energy,
    )


@inline
def utility_weight(rules: Record) -> float:
    """Return the weight of what system and service utility have in common."""
    return float(rules.weight_system_utility + rules.weight_service_utility)


@inline
def size_reward(rules: Record, size_mbit: float, gigacycles: float) -> float:
    """Return what a task earns however it is run."""
    sizes = rules.weight_mbit * size_mbit + rules.weight_gigacycles * gigacycles
    return float(rules.weight_completed + sizes)


@inline
def other_terms(rules: Record, device: Record, effect: Effect) -> tuple[float, float]:
    """Return the device's and the server's side of a task's reward, apart from the utilities."""
    costs = rules.weight_delay_s * effect.delay_s + rules.weight_device_energy_j * effect.device_j
    own = size_reward(rules, device.size_mbit, device.gigacycles) + costs
    return own, rules.weight_server_energy_j * effect.server_j


@inline
def gain(rules: Record, device: Record, effect: Effect) -> float:
    """Return how much more an episode earns if a task starts than if it is missed."""
    own, servers = other_terms(rules, device, effect)
    utilities = utility.reward(weighted_utility(rules, effect.terms), True)
    return float(utilities + (own + servers - rules.weight_missed))


@inline
def dear_is_better(rules: Record, trade: Trade) -> bool:
    """Return whether the reward rises with the price."""
    return bool(rules.weight_system_utility * (trade.income_gain - trade.payment_cost) > 0)
