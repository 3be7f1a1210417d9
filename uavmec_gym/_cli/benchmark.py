"""`uavmec benchmark`."""

from uavmec_gym._cli.options import (
    Bound,
    ExtensionOption,
    FirstSeed,
    Jobs,
    Out,
    Policies,
    ScenarioOption,
    Scheduler,
    Seeds,
    SetOption,
    chosen_policies,
    load_scenario,
)


def benchmark(
    scenario: ScenarioOption = "paper",
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    policies: Policies = None,
    seeds: Seeds = 30,
    first_seed: FirstSeed = 0,
    bound: Bound = False,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare policies on the same seeds."""
    from uavmec_gym._cli.comparing import run_and_report
    from uavmec_gym.benchmarks._report.files import benchmark_report
    from uavmec_gym.benchmarks._run.experiment import Experiment, Request, seed_range
    from uavmec_gym.benchmarks._run.lineup import enter

    checked, seed_numbers = (
        load_scenario(scenario, settings, extensions),
        seed_range(seeds, first_seed),
    )
    experiment = Experiment(checked, enter(chosen_policies(policies), checked), seed_numbers, bound)
    request = Request("benchmark", {"": experiment})
    run_and_report(
        request, lambda results: benchmark_report(results[""], checked), out, jobs, scheduler
    )
