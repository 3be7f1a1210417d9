import csv
import html.parser
import re
import traceback

import pytest

from uavmec_gym import Scenario
from uavmec_gym.benchmarks import Estimate, compare
from uavmec_gym.benchmarks._report.files import gist
from uavmec_gym.benchmarks._report.summary import difference_cell, mean_cells
from uavmec_gym.benchmarks._report.tables import Table, as_csv, as_markdown

pytestmark = pytest.mark.usefixtures("ran")
HOSTILE = ["<script>alert(1)</script>", "=1+1", r"_50% & $\bad{$ 名"]


class Page(html.parser.HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_the_report_is_whole_offline_and_keeps_names_as_text(small, tmp_path):
    policies = dict(zip(HOSTILE, ["tjcct", "ls", "greedy"], strict=True))
    results = compare(policies, small, seeds=2, out=tmp_path, progress=False)
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert "script" not in page.tags
    assert set(HOSTILE) <= set(page.texts)
    assert small.to_toml() in page.texts
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 3
    for name in ("differences", "over-time", "trajectories"):
        assert (tmp_path / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert b"/Type3" not in (tmp_path / "figures" / f"{name}.pdf").read_bytes()
    rows = rows_of(tmp_path / "episodes.csv")
    assert list(rows[0])[:3] == ["policy", "seed", "system_utility"]
    assert rows[2]["policy"] == "'=1+1"
    assert [float(row["fairness"]) for row in rows] == [e["fairness"] for e in results.episodes]
    assert float(rows_of(tmp_path / "summary.csv")[0]["low"]) == results.mean(HOSTILE[0]).low


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_a_report_with_one_seed_one_slot_and_nothing_in_it(tmp_path):
    time, tasks = {"epochs": 1, "slots_per_epoch": 1}, {"arrival_prob": 0}
    bare = Scenario(time=time, tasks=tasks, uavs={"count": 0})
    compare(["tjcct", "ls"], bare, seeds=1, out=tmp_path, progress=False)
    assert (
        "One seed gives no interval." in Page((tmp_path / "report.html").read_text("utf-8")).texts
    )
    assert rows_of(tmp_path / "episodes.csv")[0]["mean_delay_s"] == ""


def test_a_report_when_every_episode_failed(small, tmp_path):
    with pytest.warns(RuntimeWarning, match="2 episode"):
        compare({"broken": lambda _: 1 / 0}, small, seeds=2, out=tmp_path, progress=False)
    texts = Page((tmp_path / "report.html").read_text("utf-8")).texts
    assert "policy broken, seed 1: ZeroDivisionError: division by zero" in texts
    assert (tmp_path / "episodes.csv").read_text() == "policy,seed\n"


def test_markdown_escapes_names():
    table = Table("t", ["policy", "x"], [[r"[a]_b & 5% $\x{~}|<i>", "-1.0 ± 0.5"]])
    row = as_markdown([table]).splitlines()[-1]
    assert row == r"| \[a\]\_b \& 5% \$\\x{\~}\|\<i\> | -1.0 ± 0.5 |"
    assert len(re.findall(r"(?<!\\)\|", row)) == 3


def test_csv_guards_text_but_not_negative_numbers():
    rows = [{"policy": name, "x": -1.5} for name in ("@a", " -b", 'c,"d"')]
    assert as_csv(rows, []) == 'policy,x\n\'@a,-1.5\n\' -b,-1.5\n"c,""d""",-1.5\n'


def test_cells_show_the_digits_that_matter():
    column = [Estimate(182.34, 173.2, 191.48), Estimate(9.87, 9.8, 9.94)]
    assert mean_cells(column) == ["182.3 ± 9.1", "9.9 ± 0.1"]
    assert difference_cell(Estimate(0.0123, -0.01, 0.0346)) == "+0.012 ± 0.022 ns"
    assert difference_cell(Estimate(-155.2, -188.0, -122.4)).strip() == "-155 ± 33"


@pytest.mark.usefixtures("no_figures")
def test_a_figure_that_a_rerun_does_not_draw_goes_and_the_users_own_stay(small, tmp_path):
    compare("ls", small, seeds=1, out=tmp_path, progress=False)
    stale = {"trajectories-2.png", "trajectories-2.pdf", "differences.pdf", "charge.png"}
    own = {"trajectories-edited.pdf", "trajectories-2.svg", "mine.png"}
    for name in stale | own:
        (tmp_path / "figures" / name).touch()
    compare("ls", small, seeds=1, out=tmp_path, progress=False)
    left = {path.name for path in (tmp_path / "figures").iterdir()}
    assert left == own | {"blank.png", "blank.pdf"}


@pytest.mark.parametrize(
    ("code", "line"),
    [
        ("{}['a']", "KeyError: 'a'"),
        ("raise OSError('no\\n\\n  a\\n  b\\n  c')", "OSError: no; a; b"),
        ("error = OSError('no'); error.add_note('here'); raise error", "OSError: no; here"),
        ("try: 1 / 0\nexcept Exception: raise OSError('no')", "OSError: no"),
        ("(", "SyntaxError: '(' was never closed"),
    ],
)
def test_a_failures_one_line_names_its_cause(code, line):
    with pytest.raises((LookupError, OSError, SyntaxError)) as caught:
        exec(code, {})
    assert gist("".join(traceback.format_exception(caught.value))) == line
    assert gist("Killed()\nThe worker died.") == "The worker died."
