"""What to say of a key that is not ours, and of a value that belongs to another key."""

import difflib
import re
from collections.abc import Collection

from uavmec_gym._errors import shown

# What papers call things, as patterns for a whole key. The first that matches wins.
_GUESSES = {
    r"(\w+\.)?(\w*fair\w*|jain\w*)": (
        "Fairness is no sum over tasks. The metric fairness has it, and the extension "
        "fair_service adds the term objective.service_fairness"
    ),
    r"objective\.(climb_energy_j|slots_lost|backlog_mbit)": (
        "That term comes with its extension: altitude, device_battery or backlog"
    ),
    r"(\w+\.)?(blockage|rician|inertia|relay)\w*|devices\.(battery|harvest)\w*": (
        "An extension does that: see `uavmec scenario`, and the key extensions"
    ),
    r"objective\.(total_)?energy(_j)?": (
        "Give weights to objective.device_energy_j, server_energy_j and flight_energy_j"
    ),
    r"objective\.(latency|time|mean_delay)\w*": "Use objective.delay_s",
    r"objective\.(throughput|bits|data|rate)\w*": "Use objective.mbit",
    r"objective\.(drop|miss|fail|late|expire|timeout|penalty|deadline)\w*": "Use objective.missed",
    r"objective\.(success|served|complet)\w*": "Use objective.completed",
    r"(\w+\.)?(beta|rho|g|h|alpha)_?0(_db)?|channel\.(\w*_)?gain(_db)?": (
        "Use channel.reference_gain_db, the gain at 1 m in dB, such as -50. For the gain "
        "beta0 / d^2, also set channel.fading = false and channel.always_los = true"
    ),
    r"(\w+\.)?(los|line_of_sight|los_only|p_los|los_prob\w*|free_space)": (
        "Use channel.always_los = true"
    ),
    r"channel\.(shadowing|rayleigh|nakagami|no_fading|deterministic)": (
        "channel.fading = false turns fading and shadowing off. The keys that end in _nakagami "
        "and _shadowing_db shape them"
    ),
    r"channel\.(path_?loss\w*|alpha|exponent)": (
        "Use channel.uav_los_exponent, and the other keys that end in _exponent"
    ),
    r"channel\.(n_?0|sigma_?2|noise\w*)": "Use channel.noise_dbm, the noise over a link's band",
    r"(\w+\.)?(return\w*|fly_home|go_home|home\w*|land\w*|destination\w*|free_end)": (
        'uavs.end_xy_m sets the landing points, and "anywhere" means none'
    ),
    r"uavs\.altitude\w*": "Use uavs.height_m",
    r"uavs\.(speed|velocity|v_?max)\w*": "Use uavs.max_speed_mps",
    r"(\w+\.)?(partial\w*|split\w*|binary\w*)": "Use tasks.divisible",
    r"tasks\.((can|may|allow|no)_)?(drop|wait)\w*|tasks\.(mandatory|required)": (
        "tasks.must_run = true forbids dropping and waiting"
    ),
    r"tasks\.(max_delay|max_latency|timeout)\w*": "Use tasks.deadline_s",
    r"tasks\.(arrival_rate|rate|lambda|poisson)\w*": (
        "Use tasks.arrival_prob, the chance of a task at each device in each slot"
    ),
    r"(\w+\.)?(independent\w*|memoryless|stateless|slotted|carryover)": (
        "With carry_over = false, at the top level, each slot stands alone"
    ),
    r"(\w+\.)?(fifo|fcfs|queu\w+|backlog\w*)": "Use stations.queue or uavs.queue = true",
    r"devices\.(local\w*|can_compute)": "With devices.cpu_ghz = 0, devices cannot compute",
    r"(\w+\.)?(kappa|effective_capacitance)": "Use capacitance, at the top level",
    r"(users?|ues?|iots?)": "Use the group devices",
    r"(servers?|base_stations?|edges?|fogs?)": "Use the groups stations and uavs",
}
_VALUES = {
    "uavs.end_xy_m": 'With "anywhere", UAVs need not fly home',
    "tasks.deadline_s": 'With "unlimited", tasks have no deadline',
    "channel.reference_gain_db": "It is in dB: a gain of 1e-5 is -50",
    "channel.fading": "The keys that end in _nakagami shape it, and 1 is Rayleigh fading",
}


def unknown_key(key: str, ours: Collection[str]) -> str:
    """Return the message for a dotted key that is not among ours."""
    group, _, name = key.rpartition(".")
    beside = [each for each in ours if each.rpartition(".")[0] == group]
    homes = [each for each in ours if each.rpartition(".")[2] == name]
    plain = key[:200].lower()
    guesses = [hint for pattern, hint in _GUESSES.items() if re.fullmatch(pattern, plain)]
    if not (homes or guesses):
        homes = _nearest(name, beside, 0.6) or _nearest(name, ours, 0.75)
    hints = [f"Did you mean {' or '.join(map(repr, homes))}?"] if homes else []
    hints = hints or [f"{hint}." for hint in guesses[:1]]
    return " ".join(
        [f"unknown scenario key {shown(key)}.", *hints, f"Allowed: {', '.join(beside)}."]
    )


def _nearest(name: str, keys: Collection[str], cutoff: float) -> list[str]:
    """Return the keys of the nearest name. Groups are left out, or all of one would seem near."""
    names = {each: each.rpartition(".")[2] for each in keys}
    nearest = difflib.get_close_matches(name[:200].lower(), set(names.values()), 1, cutoff)
    return [each for each in keys if names[each] in nearest]


def bad_value(key: str, fault: str) -> str:
    """Return the message for a value that a key does not take."""
    return f"{key} {fault}. {_VALUES[key]}." if key in _VALUES else f"{key} {fault}"
