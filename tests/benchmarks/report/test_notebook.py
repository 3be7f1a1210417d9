"""Results and progress in a notebook."""

import os
import pickle
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib as mpl
import pytest

from support import ROOT
from uavmec_gym import InputError

EXAMPLE = ROOT / "examples" / "notebook.ipynb"
LABEL = "_<b>a</b> & $^^$"
SETUP = f"""
import sys, matplotlib
sys.path.append({str(ROOT / "tests")!r})
before = dict(dict.items(matplotlib.rcParams))
"""
PYPLOT = """
assert dict(dict.items(matplotlib.rcParams)) == before and "matplotlib.pyplot" not in sys.modules
import matplotlib.pyplot as plt
plt.plot([1, 2]);
"""
SUITE = """
from uavmec_gym import Scenario
from uavmec_gym.benchmarks import suite
from uavmec_gym.benchmarks._suite import definition, reference
tiny = reference.make_definition({"slotted": Scenario.load("slotted", time={"epochs": 2})}, 2)
definition.load = lambda *_: tiny
"""
TRAIN = "from quick_runs import quick\nquick('run', progress=True);"


@pytest.fixture
def results(made_up):
    values = {"system_utility": [1, 2, 3], "mbit": [5, 5, 5]}
    return made_up({LABEL: values, "b": values | {"system_utility": [4, 6, 8]}})


def test_the_tables_are_those_that_are_printed_and_labels_stay_text(results):
    page = ElementTree.fromstring(results._repr_html_())
    rows = [[cell.text for cell in row] for row in page.iter("tr")]
    printed = [re.split(r"  +", line) for line in str(results).splitlines()]
    assert len(rows) == 5
    assert all(row in printed for row in rows)
    assert rows[1][:2] == [LABEL, "2.000 ± 2.484"]
    assert f"Paired difference from {LABEL}," in "".join(page.itertext())
    assert "mathjax_ignore" in page.get("class")


def test_a_plot_holds_the_means_and_their_intervals(results):
    (axes,) = results.plot().axes
    assert [label.get_text() for label in axes.get_yticklabels()] == [LABEL, "b"]
    spans = [list(line.get_xdata()) for line in axes.lines[2:]]
    assert spans == [pytest.approx([1.0317, 10.9683], abs=1e-4), [6]]
    (axes,) = results.plot(over_time=True).axes
    assert axes.lines[1].get_xydata().tolist() == [[30, 3], [60, 6]]


def test_a_plot_is_saved_later_in_our_style(results, tmp_path):
    results.plot().savefig(tmp_path / "plain.png")
    with mpl.rc_context({"text.usetex": True, "font.size": 30, "savefig.dpi": 20}):
        figure = pickle.loads(pickle.dumps(results.plot()))
        for name in ("own.png", "own.pdf"):
            figure.savefig(tmp_path / name)
        assert mpl.rcParams["font.size"] == 30
    assert (tmp_path / "own.png").read_bytes() == (tmp_path / "plain.png").read_bytes()
    assert b"/Type3" not in (tmp_path / "own.pdf").read_bytes()


def test_what_cannot_be_plotted_is_refused(results):
    with pytest.raises(InputError, match="Did you mean 'mbit'"):
        results.plot("mbits")
    with pytest.raises(InputError, match="metric over time"):
        results.plot("decision_time_us", over_time=True)
    with pytest.raises(InputError, match="nothing to plot"):
        type(results)(results._scores.manifest, {}).plot()


def kinds(cell):
    """Return the richest form of each of a cell's outputs, or the name of its stream."""
    forms = ("image/png", "text/html", "text/plain")
    return [
        out.name if out.output_type == "stream" else next(f for f in forms if f in out.data)
        for out in cell.outputs
    ]


@pytest.mark.slow
def test_the_example_runs_in_a_kernel_and_warns_of_nothing(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    notebook = nbformat.read(EXAMPLE, as_version=4)
    example = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in example)
    more = [PYPLOT, "results.plot()", SUITE, "(scores := suite('ls'))", "scores.plot()", TRAIN]
    setup, *more = map(nbformat.v4.new_code_cell, [SETUP, *more])
    notebook.cells = [setup, *notebook.cells, *more]
    client = nbclient.NotebookClient(notebook, timeout=400)
    client.create_kernel_manager().transport = "ipc" if os.name == "posix" else "tcp"  # loopback
    client.execute()
    for cell in notebook.cells:  # an empty cache of kernels brings one notice
        said = cell.get("outputs", [])
        said[:] = [out for out in said if not out.get("text", "").startswith("uavmec-gym: compil")]

    progress_and_tables, picture = ["text/plain", "text/html"], ["image/png"]
    assert list(map(kinds, example)) == [progress_and_tables, picture, picture, ["text/plain"]]
    bar, tables = (out.data for out in example[0].outputs)
    assert "15/15" in bar["text/plain"]
    assert ">nearest UAV</td>" in tables["text/html"]
    assert (tmp_path / "delay.pdf").read_bytes().startswith(b"%PDF")
    own_plot, plot, _, suite, suite_plot, training = more
    assert kinds(own_plot) == kinds(plot) == kinds(suite_plot) == picture
    assert kinds(suite) == progress_and_tables
    assert set(kinds(training)) == {"text/plain", "stdout"}
    assert "128/128" in str(training.outputs)
    assert "warning" not in str(training.outputs).lower()
