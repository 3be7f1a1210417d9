"""Tables as a notebook shows them. They take its colours, so dark themes work too."""

from collections.abc import Iterable, Sequence
from html import escape

from uavmec_gym.benchmarks._report.tables import Table

# Without these classes, MathJax would typeset whatever lies between two dollar signs.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def as_html(tables: Iterable[Table]) -> str:
    """Return tables as HTML, in which a name that a user chose stays text."""
    return f'<div class="{_NO_MATH}">{"".join(map(_table, tables))}</div>'


def _table(table: Table) -> str:
    head = _row("th", table.header, table.text_columns)
    body = "".join(_row("td", row, table.text_columns) for row in table.rows)
    notes = "".join(f"<p><small>{escape(note)}</small></p>" for note in table.notes)
    return (
        f"<p><b>{escape(table.title)}</b></p>"
        f'<table style="margin-left: 0"><thead>{head}</thead><tbody>{body}</tbody></table>{notes}'
    )


def _row(tag: str, cells: Sequence[str], text_columns: int) -> str:
    styles = ["text-align: left"] * text_columns
    styles += ["text-align: right; white-space: nowrap"] * (len(cells) - text_columns)
    pairs = zip(styles, cells, strict=True)
    parts = (f'<{tag} style="{style}">{escape(cell.strip())}</{tag}>' for style, cell in pairs)
    return f"<tr>{''.join(parts)}</tr>"
