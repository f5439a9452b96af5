"""What the commands that write a run to files have in common."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ridedb.messages.errors import UsageError
from ridedb.results.runs import Run


@dataclass(frozen=True)
class Written:
    run: int
    files: list[str]
    layers: dict[str, int]  # the rows written or shown of each

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


def run_title(run: Run) -> str:
    return f"Run {run.id}: {run.matcher}" + (f" on {run.set_name}" if run.set_name else "")


def origin_note(run: Run) -> str:
    """A warning for whoever is sent the file, if the demand is nobody's real travel."""
    is_made_up = run.set_name is None or run.set_name in run.inputs["generated"]
    return "These trips are generated, not observed." if is_made_up else ""


def ending(path: Path, known: Collection[str]) -> str:
    """The file's ending in lower case, which says what to write."""
    if (found := path.suffix.lower()) not in known:
        raise UsageError(
            f"This command cannot write a file like {path}.",
            f"End it in {' or '.join(known)}.",
        )
    return found
