"""The accounts of a step and an episode: totals, terms, the reward and each agent's part of it."""

from uavmec_gym._core import objective, utility
from uavmec_gym._core.jit import inline, spliced
from uavmec_gym._core.objective import Effect
from uavmec_gym._core.records import LOCAL, Record, World


@spliced
def count_start(world: World, i: int, place: int, effect: Effect, report: Record) -> None:
    """Enter a task that starts."""
    rules, device, episode = world.scene.rules, world.scene.devices[i], world.episode
    world.queues[i].completed += 1
    add_up(episode, device, effect)
    episode.device_utility += utility.device_utility(effect.terms)
    episode.server_utility += utility.server_utility(effect.terms)
    own, servers = 0.0, 0.0
    if rules.has_objective:
        add_up(world.terms, device, effect)
        world.terms.system_utility += utility.reward(effect.terms, True)
        own, servers = objective.other_terms(rules, device, effect)
    terms = objective.weighted_utility(rules, effect.terms)
    world.queues[i].reward += utility.device_utility(terms) + own
    if place != LOCAL:
        world.loads[place].reward += utility.server_utility(terms) + servers
    add_to_report(report, terms, own + servers)


@spliced
def add_up(totals: Record, device: Record, effect: Effect) -> None:
    """Add a task that starts to the totals of a step or an episode."""
    totals.completed += 1
    totals.mbit += device.size_mbit
    totals.gigacycles += device.gigacycles
    totals.delay_s += effect.delay_s
    totals.device_energy_j += effect.device_j
    totals.server_energy_j += effect.server_j
    totals.service_utility += utility.service_utility(effect.terms)


@inline
def add_to_report(report: Record, terms: utility.Terms, other_terms: float) -> None:
    """Add a task's weighted terms to the parts of a reward."""
    report.reward_satisfaction += terms.satisfaction
    report.reward_device_energy += terms.device_energy
    report.reward_server_energy += terms.server_energy
    report.reward_device_payment += terms.device_payment
    report.reward_server_income += terms.server_income
    report.reward_other_terms += other_terms


@spliced
def count_flight(world: World, joules: float, report: Record) -> None:
    """Enter the moves of all UAVs."""
    world.episode.flight_energy_j += joules
    if world.scene.rules.has_objective:
        world.terms.flight_energy_j += joules
        report.reward_other_terms += world.scene.rules.weight_flight_energy_j * joules


@spliced
def count_missed(world: World, report: Record) -> None:
    """Enter the tasks that were lost since the last step; at the end, those that wait too."""
    rules, episode = world.scene.rules, world.episode
    missed = episode.dropped + episode.expired
    if not world.scene.clock.slots_left:
        missed = episode.generated - episode.completed
        for i in range(len(world.queues)):
            world.queues[i].reward += rules.weight_missed * world.scene.devices[i].queue_length
    world.terms.missed += missed - episode.missed
    report.reward_other_terms += rules.weight_missed * (missed - episode.missed)
    episode.missed = missed


@inline
def reward(report: Record) -> float:
    """Return the sum of a step's reward parts."""
    device = report.reward_satisfaction + report.reward_device_energy + report.reward_device_payment
    utilities = device + report.reward_server_income + report.reward_server_energy
    return float(utilities + report.reward_other_terms)
