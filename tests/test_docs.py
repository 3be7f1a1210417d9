"""The docs and examples run, link to what exists, and name every key, option and public name."""

import ast
import importlib
import json
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import typer

from support import ROOT, SOURCES, make, play, python
from uavmec_gym import Scenario
from uavmec_gym.__main__ import _app
from uavmec_gym.policies import POLICY_NAMES, make_policy

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run: .*\n)?```(python|sh)\n((?s:.*?))^```", re.MULTILINE)
SUITE = "benchmarks/_suite/version-1.json"
PACKAGES = [
    "uavmec_gym" + each for each in ("", ".extensions", ".policies", ".train", ".benchmarks")
]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def unexplained(words):
    """Return the words that the manual lacks. A bare list or a changelog explains nothing."""
    pages = [page for page in PAGES if page.name not in ("architecture.md", "CHANGELOG.md")]
    return set(words) - set(re.findall(r"--[\w-]+|\w+", " ".join(map(text_of, pages))))


def blocks(page):
    return [(kind, code) for skip, kind, code in BLOCK.findall(text_of(page)) if not skip]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("sh"), reason="the docs' commands need a POSIX shell")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_a_pages_code_runs(page, tmp_path):
    parts = [
        code if kind == "python" else f"subprocess.run(['sh', '-ec', {code!r}], check=True)\n"
        for kind, code in blocks(page)
    ]
    (tmp_path / "page.py").write_text("".join(["import subprocess\n", *parts]), encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = python("page.py", cwd=tmp_path, env={**os.environ, "PATH": path})
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("stock_stable_baselines3.py", "ppo: "),
        ("own_policy.py", "MostFreeCpu"),
        ("own_part.py", "Centred"),
        ("own_extension.py", "the control gains "),
        ("swarm_search.py", "SwarmSearch"),
        ("rollout_flight.py", "RolloutFlight"),
        ("multi_agent.py", "system utility: "),
    ],
)
def test_an_example_runs(example, expected, tmp_path):
    done = python(ROOT / "examples" / example, 1, cwd=tmp_path)
    assert expected in done.stdout, done.stderr
    assert "Warning" not in done.stderr


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "examples/problems/README.md"],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(linked)), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert all(
        f"({page.relative_to(ROOT).as_posix()})" in text_of("README.md") for page in PAGES[1:]
    )


def test_every_scenario_key_is_documented():
    for group, keys in Scenario().model_dump().items():
        for key in keys if isinstance(keys, dict) else [group]:
            assert f"`{key}`" in text_of("docs/scenarios.md")


@pytest.mark.parametrize("package", PACKAGES)
def test_the_documented_names_are_the_public_ones(package):
    module = importlib.import_module(package)
    row = re.search(rf"^\| `{package}` \| (.*) \|$", text_of("docs/architecture.md"), re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", row[1])) == sorted(module.__all__)
    assert all(getattr(module, name) is not None for name in module.__all__)
    assert not unexplained(module.__all__)


def test_every_option_is_documented():
    group = typer.main.get_command(_app)
    params = [param for command in (group, *group.commands.values()) for param in command.params]
    names = [name for param in params for name in (*param.opts, *param.secondary_opts)]
    assert {"--version", "--no-normalize"} <= set(names)
    assert not unexplained(name for name in names if name.startswith("--"))


@pytest.mark.parametrize("name", POLICY_NAMES)
def test_the_published_scores_are_todays(name):
    env = make("uplink")
    policy, reference = make_policy(name, env), json.loads(text_of(SUITE))["presets"]["uplink"]
    mean = np.mean([sum(play(env, policy, seed).rewards) for seed in range(50)])
    floor, bound = np.mean(reference["ls"]), np.mean(reference["bound"])
    row = re.search(rf"^\| `{name}` \| (.*) \|$", text_of("README.md"), re.MULTILINE)[1].split(
        " | "
    )
    assert float(row[5].replace("−", "-")) == pytest.approx(
        100 * (mean - floor) / (bound - floor), abs=0.06
    )
    section = text_of("docs/results.md").split("## uplink")[1]
    published = re.search(rf"^\| {name} \| (-?[\d.]+)", section, re.MULTILINE)
    assert float(published[1]) == pytest.approx(mean, abs=0.6)


def test_the_table_of_equations_lists_what_the_code_cites():
    cited = set()
    for path in SOURCES:
        for node in ast.walk(ast.parse(text_of(path))):
            is_named = isinstance(node, ast.FunctionDef | ast.ClassDef)
            text = (ast.get_docstring(node) or "") if is_named else ""
            if found := re.search(r"^Paper: (.*?\d)\.(\s|$)", text, re.MULTILINE):
                cited.add((found[1], node.name, path.relative_to(ROOT).as_posix()))
    row = r"^\| (.*) \| `(\w+)` \| \[.*\]\(\.\./(.*)\) \|$"
    assert len(cited) >= 30
    assert set(re.findall(row, text_of("docs/paper.md"), re.MULTILINE)) == cited
