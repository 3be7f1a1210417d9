"""`uavmec paper`."""

from uavmec_gym._cli.options import FirstSeed, Jobs, Out, Scheduler, Seeds


def paper(
    seeds: Seeds = 20,
    first_seed: FirstSeed = 0,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the paper's experiments, and give a verdict on each of its claims."""
    from uavmec_gym._cli.comparing import run_and_report
    from uavmec_gym.benchmarks._paper.experiments import paper_report, paper_request
    from uavmec_gym.benchmarks._run.experiment import seed_range

    run_and_report(paper_request(seed_range(seeds, first_seed)), paper_report, out, jobs, scheduler)
