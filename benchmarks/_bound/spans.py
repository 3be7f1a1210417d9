"""The most that a task gains anywhere in an interval of kept shares and one of CPU."""

import math
from typing import NamedTuple

from uavmec_gym._core import objective, utility
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import Record
from uavmec_gym._core.utility import Terms, Trade
from uavmec_gym.benchmarks._bound.best_case import SLACK


class Span(NamedTuple):
    """Two trades between which lie the work, times and energies of some real trades."""

    least: Trade
    most: Trade


@kernel
def keeping(rules: Record, device: Record, whole: Span, low: float, high: float) -> Span:
    """Return the span of the trades that keep a share from `low` to `high` on the device."""
    if high == 0:
        return whole
    return Span(
        _extreme(rules, device, whole.least, low, high, False),
        _extreme(rules, device, whole.most, high, low, True),
    )


@kernel
def _extreme(
    rules: Record, device: Record, whole: Trade, for_kept: float, for_sent: float, is_most: bool
) -> Trade:
    """Return a trade whose kept and sent parts are those of two shares."""
    kept = utility.split(rules, device, whole, for_kept)
    sent = utility.split(rules, device, whole, for_sent)
    # The device's energy is linear in the share, so its extremes are at the ends.
    spending = kept if (kept.device_j > sent.device_j) == is_most else sent
    costs = (spending.device_j, spending.energy_cost, whole.backlog_s, whole.extra_s)
    return utility.changed(whole, (sent.gigacycles, sent.upload_s, kept.kept_s, *costs))


@inline
def most_gain(rules: Record, device: Record, span: Span, low_ghz: float, high_ghz: float) -> float:
    """Return a gain that no trade of a span passes, at any CPU of an interval and any price.

    Each term is taken at the end that its weight prefers. The result is minus infinity if the
    price band is empty throughout.
    """
    least, most = span
    soonest_s, latest_s = utility.delay_s(least, high_ghz), most.deadline_s
    if low_ghz > 0:
        latest_s = min(latest_s, utility.delay_s(most, low_ghz))
    paid = 0.0
    if least.has_market:
        least_paid = low_ghz * utility.price_floor(least, low_ghz) if low_ghz > 0 else 0.0
        most_paid = high_ghz * utility.price_ceiling(least, high_ghz, soonest_s)
        if least_paid > most_paid * (1 + SLACK):
            return -math.inf
        paid = most_paid if objective.dear_is_better(rules, least) else least_paid
    if objective.utility_weight(rules) < 0:
        terms = _terms(rules, most, latest_s, high_ghz, paid)
    else:
        terms = _terms(rules, least, soonest_s, low_ghz, paid)
    server_j = utility.server_j(least, low_ghz)
    if rules.weight_server_energy_j > 0:
        server_j = utility.server_j(most, high_ghz)
    delay_s = latest_s if rules.weight_delay_s > 0 else soonest_s
    device_j = most.device_j if rules.weight_device_energy_j > 0 else least.device_j
    return objective.gain(rules, device, objective.Effect(terms, delay_s, device_j, server_j))


@inline
def _terms(rules: Record, trade: Trade, delay_s: float, cpu_ghz: float, paid: float) -> Terms:
    """Return a utility whose delay, server energy and payment need not belong to one CPU."""
    pleased = 0.0
    if objective.utility_weight(rules) != 0:  # saves two logarithms
        pleased = trade.device_weight * utility.satisfaction(trade.deadline_s, delay_s)
    cost = utility.server_cost(trade, cpu_ghz)
    return Terms(
        pleased, -trade.energy_cost, -trade.payment_cost * paid, trade.income_gain * paid, -cost
    )
