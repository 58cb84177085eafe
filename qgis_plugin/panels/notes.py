"""What the results panel says of a result: its warnings, its checks and what a rerun changed."""

from __future__ import annotations

import html
import textwrap

from ..result import WHOLE, Result, ResultError
from ..widgets import AMBER, RED

CHANGES = "changes.csv"
LONGEST_FINDING = 480
_COLOURS = {"failed": RED, "warning": AMBER, "passed": "#1b8a62"}


def as_html(result: Result, whole: bool) -> str:
    """List the warnings and checks, the worst first. Long findings are cut short unless `whole`."""

    def finding(text: str) -> str:
        if whole or len(text) <= LONGEST_FINDING:
            return html.escape(text)
        start = textwrap.shorten(text, LONGEST_FINDING // 2, placeholder="…")
        return f"{html.escape(start)} <a href='whole'>Show all</a>"

    checks = sorted(result.checks, key=lambda check: list(_COLOURS).index(check["status"]))
    # A check that fails is stored as a warning too, which is not listed twice.
    said = {f"{each['name']}: {each['finding']} {each['remedy']}".rstrip() for each in checks}
    warnings = [text for text in result.warnings if text not in said]
    lines = [f"<p style='color: {AMBER}'>{finding(text)}</p>" for text in warnings]
    lines += [
        f"<p><b style='color: {_COLOURS[each['status']]}'>{html.escape(each['name'])}: "
        f"{each['status']}.</b> {finding(each['finding'])} {html.escape(each['remedy'])}</p>"
        for each in checks
    ]
    changes = _changes(result) if CHANGES in result.files else ""
    return changes + ("".join(lines) or "<p>There are no warnings.</p>")


def _changes(result: Result) -> str:
    """Give each indicator's largest change since the earlier run."""
    groups: dict[tuple[str, str], list[dict[str, str]]] = {}
    try:
        for row in result.rows(CHANGES):
            if row["change"]:
                groups.setdefault((row["indicator"], row["subject"]), []).append(row)
        several = len({subject for _, subject in groups}) > 1
        lines = []
        for (name, subject), rows in groups.items():
            whose = f" of {subject}" if several else ""
            lines.append(f"{name.replace('_', ' ')}{whose}: {_largest(rows)}")
    except ResultError as error:
        lines = [str(error)]
    except (ValueError, KeyError) as error:
        lines = [f"{CHANGES} cannot be read ({error})."]
    text = "<br>".join(map(html.escape, lines)) or "They have no series in common. See the report."
    return f"<p><b>Largest changes, in the years that both runs have</b><br>{text}</p>"


def _largest(rows: list[dict[str, str]]) -> str:
    shares = [row for row in rows if float(row["relative_change"] or 0)]
    column = "relative_change" if shares else "change"
    row = max(shares or rows, key=lambda each: abs(float(each[column])))
    change = float(row[column])
    if not change:
        return "none"
    size = f"{100 * change:+.3g}%" if shares else f"{change:+.3g} {row['unit']}".rstrip()
    region = "the whole area" if row["region"] == WHOLE else row["region"]
    return f"{size} in {region}, {row['year']}"
