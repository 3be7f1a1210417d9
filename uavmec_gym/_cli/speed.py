"""`uavmec speed`."""

import os
import platform
from typing import Annotated

import typer

from uavmec_gym._progress import progress_bar
from uavmec_gym._storage import versions

_ROUNDS = 15
_QUICK_ROUNDS = 3


def speed(
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer rounds, and no memory or start-up time.")
    ] = False,
) -> None:
    """Measure throughput, memory and start-up time, beside Pendulum."""
    from uavmec_gym.benchmarks._speed import processes, throughput

    rounds = _QUICK_ROUNDS if quick else _ROUNDS
    slow_parts = [] if quick else [processes.memory, processes.tenfold_memory, processes.start_up]
    with progress_bar() as bars:
        bar = bars.add_task("measuring", total=rounds + 1 + len(slow_parts))
        rows = throughput.throughput(rounds, lambda: bars.advance(bar))
        for measure in slow_parts:
            rows += measure()
            bars.advance(bar)
    for row in rows:
        print(f"{row.what:<42}{row.measured:>18}  {row.compared}".rstrip())
    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    print(f"\n{os.cpu_count()} cores, {platform.system()} {platform.machine()}; {software}")
