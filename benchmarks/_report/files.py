"""The files for people: CSV, Markdown, LaTeX, figures, and one HTML page with all of them."""

import base64
import re
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from uavmec_gym._errors import InputError
from uavmec_gym._scenario.files import PRESETS
from uavmec_gym._scenario.model import Scenario, site_of
from uavmec_gym._storage import write_atomically
from uavmec_gym.benchmarks._report import figures, summary
from uavmec_gym.benchmarks._report.drawing import Picture
from uavmec_gym.benchmarks._report.latex import as_latex
from uavmec_gym.benchmarks._report.tables import Table, as_csv, as_markdown
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.stored import REPORT, dotted

_MOST_FAILURES_SHOWN = 20
_MOST_ERROR_LINES = 3
_FRAME = re.compile(r'^  File ".*\n(?: .*\n)*', re.MULTILINE)
# Our figures that one run may draw and the next may not. Others in the folder are the user's.
_OPTIONAL_FIGURE = re.compile(r"(differences|terms|charge|trajectories(-\d+)?)\.(png|pdf)")


class Report(NamedTuple):
    """What a command has to show."""

    title: str
    scenario: Scenario | None  # None if there are several, which `intro` then describes
    # Each comparison, after the CSV columns that tell it from the others.
    comparisons: Sequence[tuple[dict[str, Any], Scores]]
    headline: Sequence[Table]  # printed too
    pictures: Sequence[Picture]
    details: Sequence[Table] = ()
    varied: str = ""  # the key that a sweep varies; `scenario` has its first value
    intro: str = ""
    scores: Sequence[dict[str, Any]] = ()  # the rows of the suite's `scores.csv`
    failed_runs: Sequence[dict[str, Any]] = ()  # of a study, as rows like those of `failures`
    is_narrow: bool = False  # whether the pictures are a column wide

    def rows(self, kind: str) -> list[dict[str, Any]]:
        """Return the `episodes`, `summary` or `failures` of all comparisons."""
        return [tag | row for tag, results in self.comparisons for row in getattr(results, kind)]


def benchmark_report(parts: Mapping[str, Scores], scenario: Scenario) -> Report:
    """Return the report on a request of one comparison."""
    (results,) = parts.values()
    pictures = [figures.over_time(results, results.policies)]
    if len(results.policies) > 1:
        pictures.insert(0, figures.differences(results))
    pictures += figures.terms_over_time(results)
    pictures += figures.charge(results)
    pictures += figures.trajectories(results, scenario, results.policies)
    tables = summary.headline_tables(results)
    details = summary.other_metrics_tables(results)
    return Report("Policy comparison", scenario, [({}, results)], tables, pictures, details)


def write_report(report: Report, folder: Path) -> None:
    """Write every file. The page comes last, since it marks a run as ended."""
    tags = list(report.comparisons[0][0])
    texts = {
        "episodes.csv": as_csv(report.rows("episodes"), [*tags, "policy", "seed"]),
        "summary.csv": as_csv(report.rows("summary"), tags),
        "summary.md": as_markdown(report.headline),
        "summary.tex": as_latex(report.headline),
    }
    if report.scores:
        texts["scores.csv"] = as_csv(report.scores, [])
    for name, text in texts.items():
        write_atomically(folder / name, text.encode(errors="backslashreplace"))
    _remove_stale_figures(folder / "figures", {picture.name for picture in report.pictures})
    for picture in report.pictures:
        write_atomically(folder / "figures" / f"{picture.name}.png", picture.png)
        write_atomically(folder / "figures" / f"{picture.name}.pdf", picture.pdf)
    write_atomically(folder / REPORT, _page(report).encode(errors="backslashreplace"))


def _remove_stale_figures(folder: Path, names: set[str]) -> None:
    for path in list(folder.glob("*")):
        if _OPTIONAL_FIGURE.fullmatch(path.name) and path.stem not in names:
            try:
                path.unlink()
            except OSError as error:
                raise InputError(f"cannot remove the outdated {path}: {error.strerror}") from None


def describe_failure(failure: dict[str, Any]) -> str:
    """Return a row of `failures` as one line: which episode, and why."""
    where = ", ".join(f"{name} {value}" for name, value in failure.items() if name != "error")
    return f"{where}: {gist(failure['error'])}"


def gist(error: str) -> str:
    """Return a stored error in one line: what follows its traceback, or else its last line."""
    *earlier, rest = _FRAME.split(error)
    lines = [line.strip() for line in rest.splitlines() if re.search(r"\w", line)] or [error]
    return "; ".join(lines[:_MOST_ERROR_LINES]) if earlier else lines[-1]


def _page(report: Report) -> str:
    source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    pages.filters["base64"] = lambda content: base64.b64encode(content).decode()
    pages.filters["describe_failure"] = describe_failure
    manifests = [results.manifest for _, results in report.comparisons]
    digests = {(e.label, e.digest): None for m in manifests for e in m.policies if e.digest}
    return pages.from_string(source).render(
        report=report,
        failures=report.rows("failures"),
        most_failures=_MOST_FAILURES_SHOWN,
        seeds=summary.seeds_text(manifests[0].seeds),
        digests=digests,
        extensions=dict.fromkeys(pair for m in manifests for pair in m.extensions.items()),
        versions=manifests[0].versions,
        **(_described(report.scenario, report.varied) if report.scenario else {"inputs": None}),
    )


def _described(scenario: Scenario, varied: str) -> dict[str, Any]:
    """Return a scenario's data files, its nearest preset, and how it differs from that."""
    changes = {name: _changes(scenario, name, varied) for name in PRESETS}
    preset = min(changes, key=lambda name: len(changes[name]))
    return {"preset": preset, "changes": changes[preset], "inputs": site_of(scenario).inputs}


def _changes(scenario: Scenario, preset: str, varied: str) -> list[str]:
    """Return the keys in which a scenario differs from a preset. The tables name extensions."""
    keys, defaults = (
        dotted(each.model_dump(mode="json", exclude={"extensions"}))
        for each in (scenario, Scenario.load(preset))
    )
    return [f"{key} = {v}" for key, v in keys.items() if v != defaults.get(key) and key != varied]
