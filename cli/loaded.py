"""How every `load` command says what it read."""

import textwrap
from typing import TYPE_CHECKING

from ridedb.cli.reply import Reply, cell, facts, paragraphs, table
from ridedb.messages.spoken import listed

if TYPE_CHECKING:
    from ridedb.load.loaded import Loaded

_MOST_UNUSED = 8


def loaded_reply(result: "Loaded", next_command: str = "") -> Reply:
    counts: dict[str, object] = {
        result.kind: result.name,
        "loaded": result.loaded,
        "rejected": result.rejected,
    }
    if result.repeated:
        counts["repeated rows"] = result.repeated
    counts.update({name.replace("_", " "): value for name, value in result.facts.items()})
    if result.snap_max_m is not None:
        counts["to stop nodes"] = (
            f"median {result.snap_median_m:.0f} m, at most {result.snap_max_m:.0f} m"
        )
    text = paragraphs(_columns(result), facts(counts), _reasons(result))
    return Reply(result.as_json(), text, next_command)


def _columns(result: "Loaded") -> str:
    lines = []
    for file, headers in result.columns.items():
        taken = [name if name == header else f"{name}={header}" for name, header in headers.items()]
        line = f"Columns of {file}: {', '.join(taken) or 'none'}"
        if unused := result.unused_columns.get(file):
            line += f". Not used: {listed(unused, most=_MOST_UNUSED)}"
            # A staff list, which has a `start`, names its trips itself.
            if result.kind in ("trips", "vehicles") and not headers.keys() & {"id", "start"}:
                line += ". Rows are named by number, unless you add --column id=NAME"
        line = cell(line)
        lines.append(textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False))
    return "\n".join(lines)


def _reasons(result: "Loaded") -> str:
    if not result.rejected:
        return ""
    rows = [
        {"rows": count, "first line": result.first_lines.get(reason), "set aside because": reason}
        for reason, count in result.reasons.items()
    ]
    where = "Each row is in the table ridedb.rejected_rows."
    return "\n".join([table(rows), *map(cell, result.remedies), where])
