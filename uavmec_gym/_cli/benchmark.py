"""`uavmec benchmark`."""

from uavmec_gym._cli import options


def benchmark(
    scenario: options.ScenarioOption = "paper",
    settings: options.SetOption = None,
    extensions: options.ExtensionOption = None,
    policies: options.Policies = None,
    seeds: options.Seeds = 30,
    first_seed: options.FirstSeed = 0,
    bound: options.Bound = False,
    out: options.Out = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Compare policies on the same seeds."""
    from uavmec_gym._cli.comparing import run_and_report
    from uavmec_gym.benchmarks._report.files import benchmark_report
    from uavmec_gym.benchmarks._run.experiment import Experiment, Request, seed_range
    from uavmec_gym.benchmarks._run.lineup import enter

    checked = options.load_scenario(scenario, settings, extensions)
    seed_numbers, chosen = seed_range(seeds, first_seed), options.chosen_policies(policies)
    experiment = Experiment(checked, enter(chosen, checked), seed_numbers, bound)
    request = Request("benchmark", {"": experiment})
    run_and_report(request, lambda parts: benchmark_report(parts, checked), out, jobs, scheduler)
