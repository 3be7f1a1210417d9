"""`summary.tex` compiles with a real pdflatex, and stays on the page."""

import shutil
import subprocess

import pytest

from uavmec_gym.benchmarks._report.latex import as_latex
from uavmec_gym.benchmarks._report.latex_text import as_latex_text
from uavmec_gym.benchmarks._report.summary import headline_tables
from uavmec_gym.benchmarks._report.tables import Table

LABELS = [
    "ε-greedy",
    r"[a]_b & 5% $\x{~}|<i> #1 ^ !`",
    "Ünal’s λ≤0.5 ×2 DQN² µ ﬁ Ｗ ąþ 名 🚁",  # noqa: RUF001
    "experiments/2026/MAPPO_with_a_long_name/WWWWWWWWWWWWWWWWWWWWWWWW/seed_0/model.zip",
    "".join(map(chr, [*range(0x391, 0x3A2), *range(0x3A3, 0x3CA)])),
    "*star",
]
METRICS = {
    "system_utility": 1234.5,
    "service_utility": -987.6,
    "processing_rate_ghz": 45.67,
    "mean_delay_s": 0.0123,
    "completion_ratio": 0.654,
}


def tables(made_up):
    def of(labels):
        values = {
            label: {m: [x * (1 + 0.01 * n * k**2) for k in (-1, 0, 2)] for m, x in METRICS.items()}
            for n, label in enumerate(labels)
        }
        return headline_tables(made_up(values)._scores)

    plain = of(["tjcct", "greedy", "ppo"])
    long = plain[1]._replace(rows=plain[1].rows * 60, notes=[f"{LABELS[3]}: a note."] * 40)
    words = Table(
        "Words", list("abcd"), [["several words of text " * n for n in (4, 1, 3, 1)]] * 30
    )
    return [*plain, *of(LABELS), *of(LABELS[3:]), long, words._replace(text_columns=4)]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
@pytest.mark.parametrize("options", ["onecolumn", "twocolumn", "12pt"])
def test_tables_compile_and_fit_the_page(made_up, tmp_path, options):
    (tmp_path / "summary.tex").write_text(as_latex(tables(made_up)), "ascii")
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[{options}]{{article}}\usepackage{{booktabs}}"
        r"\begin{document}Text.\input{summary}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    log = (tmp_path / "paper.log").read_text("latin-1")
    assert not [x for x in ("Overfull", "Float too large", "Missing character") if x in log], log


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("ε-greedy", r"$\varepsilon$-greedy"),
        ("Λ λ é µ x²", r"$\Lambda$ $\lambda$ \'{e} $\mu$ x\textsuperscript{2}"),
        ("-1.0 ± a--b", r"$-$1.0 $\pm$ a-{}-{}b"),
        (r"[a]_b 5% $\{", r"{[}a{]}\_b 5\% \$\textbackslash{}\{"),
        ("名", r"\unicodechar{540D}"),
    ],
)
def test_text_prints_as_it_reads(text, source):
    assert as_latex_text(text) == source


def test_one_seed_marks_no_difference_as_unclear(made_up):
    results = made_up({n: {m: [x * len(n)] for m, x in METRICS.items()} for n in ("a", "bb")})
    assert "ns" not in str(results).split()
    assert "ns:" not in str(results)
