"""The report on a run of the suite."""

from collections.abc import Mapping

from uavmec_gym.benchmarks._report import figures
from uavmec_gym.benchmarks._report.files import Report
from uavmec_gym.benchmarks._report.summary import means_table
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.stored import Index
from uavmec_gym.benchmarks._suite.standings import Standings

_INTRO = (
    "A preset's score is the share of the gap from ls to the upper bound that a policy closes, "
    "in percent, from the means of the objective over the seeds."
)


def suite_report(index: Index, parts: Mapping[str, Scores]) -> Report:
    """Return the report on the episodes of each preset."""
    standings = Standings(index, parts)
    columns = {c: {p: standings.score(p, c) for p in standings.runs} for c in standings.columns}
    means = {name: means_table(part) for name, part in parts.items()}
    details = [table._replace(title=f"{name}: {table.title}") for name, table in means.items()]
    return Report(
        f"The suite, version {standings.suite.version}",
        None,
        [({"preset": name}, part) for name, part in parts.items()],
        [standings.table()],
        [figures.suite_scores(columns)],
        [standings.objectives_table(), *details],
        intro=_INTRO,
        scores=standings.rows(),
    )
