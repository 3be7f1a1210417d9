"""Which policies share a row: runs of one agent with different seeds, at equal steps."""

from collections import Counter

from uavmec_gym.benchmarks._store.stored import Manifest, PolicyEntry

Stage = tuple[str, int | None]  # an agent's settings, and the steps that it has trained


def runs_by_policy(manifest: Manifest, *, by_hash: bool = False) -> dict[str, list[str]]:
    """Return the labels behind each row: an agent's training runs, or one policy.

    With `by_hash`, agents have the names that they had up to release 0.2.0.
    """
    pools = _pools(manifest)
    pooled = {label: stage for stage, labels in pools.items() for label in labels}
    alone = {entry.row or entry.label for entry in manifest.policies if entry.label not in pooled}
    stages = Counter(agent for agent, _ in pools)
    rows: dict[str, list[str]] = {}
    for entry in manifest.policies:
        name = entry.row or entry.label
        if entry.label in pooled:
            agent, steps = pooled[entry.label]
            name = agent if by_hash else entry.agent_name or agent
            name += "" if stages[agent] == 1 else f" at {steps:,} steps"
            while name in alone:
                name += " (runs)"
        rows.setdefault(name, []).append(entry.label)
    return rows


def _pools(manifest: Manifest) -> dict[Stage, list[str]]:
    """Return each stage's runs, if it has several. A seed's second copy stands alone."""
    by_stage: dict[Stage, dict[object, str]] = {}
    for entry in manifest.policies:
        if (run := _run_of(entry, manifest.format_version)) is not None:
            by_seed = by_stage.setdefault((entry.agent, entry.training_steps), {})
            by_seed.setdefault(run, entry.label)
    return {stage: list(runs.values()) for stage, runs in by_stage.items() if len(runs) > 1}


def _run_of(entry: PolicyEntry, format_version: int) -> object:
    """Return what tells a run from the others of its agent, or None if nothing does."""
    if entry.row or not entry.agent:
        return None
    if format_version == 1:  # it kept no seed, and its rows must stay as they were published
        return entry.label
    return None if entry.training_steps is None else entry.training_seed
