"""Write the Python API's keywords and overloads from the options' declarations.

.venv/bin/python -m tests.api.typed_keywords
"""

import ast
import copy
import subprocess
import sys
import textwrap
from pathlib import Path

from ridedb.api.kinds import GENERATORS, LOADERS
from ridedb.generate.options import TownOptions
from ridedb.jobs.route import RouteOptions
from ridedb.matchers import MATCHERS
from ridedb.matchers.meet.parameters import FindOptions, PrepareOptions
from ridedb.options.declarations import Option, Options
from ridedb.results.chain_options import ChainOptions
from ridedb.results.sweep_options import SweepOptions
from ridedb.service.options import StoreOptions, WorkerOptions, serve_options

ROOT = Path(__file__).parents[2]
KEYWORDS, JOBS = (ROOT / "ridedb" / "api" / name for name in ("keywords.py", "jobs_by_kind.py"))
OWN_ANSWERS = {"MatchFleet": "answers.FleetRun"}  # by the class of keywords

# By the word that stands for a value in help. Any other word takes text.
_TYPES = {
    "N": "values.Count",
    "NUMBER": "float | str",
    "DURATION": "values.Duration",
    "DATE": "values.Day",
    "HH:MM": "values.TimeOfDay",
    "TIME": "values.Moment",
    "ZONE": "ZoneInfo | str",
    "LON,LAT": "values.Location",
    "W,S,E,N": "values.Bounds",
    "FILE": "values.File",
    "ZONES": "values.File",
    "MODE,...": "Sequence[str]",
    "NAME=NUMBER,...": "Mapping[str, float] | str",
}
# The repeated options that take a dict.
_MAPPINGS = {
    "FIELD=COLUMN": "Mapping[str, str]",
    "NAME=DURATION": "Mapping[str, values.Duration]",
    "OPTION=A,B,C": "Mapping[str, Iterable[object]]",
}
# Their methods take these as `origin` and `destination`.
_POSITIONAL = {RouteOptions: ("from", "to"), FindOptions: ("from", "to")}

_HEAD = '''"""The keywords of each job, for editors and type checkers.

Generated from the options' declarations by `python -m tests.api.typed_keywords`. Do not edit.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypedDict
from zoneinfo import ZoneInfo

from ridedb.api import values
'''


def annotation(option):
    if option.form == "switch":
        return "bool | str | None"
    types = [_TYPES[word] for word in option.word.split("|") if word in _TYPES]
    if choices := getattr(option.parse, "choices", ()):
        types = [f"Literal{list(choices)}", *types, "str"]
    one = " | ".join(types) or "str"
    if option.form == "repeated":
        one = " | ".join(filter(None, [one, f"Iterable[{one}]", _MAPPINGS.get(option.word)]))
    return f"{one} | None"


def field(option):
    default = f" Default: {option.default}." if option.form == "value" and option.default else ""
    about = textwrap.fill(f'"""{option.about}{default}"""', 96, break_on_hyphens=False)
    name = "from_" if option.name == "from" else option.name
    return textwrap.indent(f"{name}: {annotation(option)}\n{about}", "    ")


class Keywords:
    """The text of a TypedDict for each class of options, inheriting as those do."""

    def __init__(self):
        self.classes = {}

    def add(self, name, bases=(), options=()):
        body = "\n".join(map(field, options)) or "    pass"
        text = f"class {name}({', '.join(bases) or 'TypedDict'}, total=False):\n{body}\n"
        assert self.classes.setdefault(name, text) == text, f"Two classes would be called {name}."
        return name

    def of(self, declaring):
        bases = [self.of(base) for base in declaring.__bases__ if base is not Options]
        name = declaring.__name__.removesuffix("Options").removesuffix("Parameters")
        name = name or f"Match{declaring.__module__.split('.')[-2].title()}"
        own = [each for each in vars(declaring).values() if isinstance(each, Option)]
        positional = _POSITIONAL.get(declaring, ())
        return self.add(name, bases, [each for each in own if each.name not in positional])

    def common_to(self, name, classes):
        first, *others = (each.declared() for each in classes)
        shared = [each for each in first.values() if all(each.name in o for o in others)]
        return self.add(name, options=shared)


def overloads_by_job(keywords):
    """The keywords that go with each first argument. None is one known only as a `str`."""
    match = {name: keywords.of(matcher.parameters) for name, matcher in MATCHERS.items()}
    match[None] = keywords.common_to("MatchAny", [each.parameters for each in MATCHERS.values()])
    jobs = {"match": match, "sweep": {}}
    for name, matching in match.items():
        bases = [keywords.of(SweepOptions), matching]
        jobs["sweep"][name] = keywords.add(matching.replace("Match", "Sweep"), bases)
    served = {name: serve_options(each) for name, each in MATCHERS.items() if each.service}
    jobs["serve"] = {
        name: keywords.of(each) for name, each in {**served, None: WorkerOptions}.items()
    }
    for job, kinds in (("load", LOADERS), ("generate", GENERATORS)):
        classes = {kind: declaring for kind, (_, declaring) in kinds.items()}
        jobs[job] = {kind: keywords.of(declaring) for kind, declaring in classes.items()}
        jobs[job][None] = keywords.common_to(f"{job.title()}Any", classes.values())
    return jobs


def overloads(method, keywords_by_kind):
    """The method's own signature, once for each class of keywords."""
    for name in dict.fromkeys(keywords_by_kind.values()):
        kinds = [kind for kind, each in keywords_by_kind.items() if each == name]
        arguments = copy.deepcopy(method.args)
        arguments.args[1].annotation = ast.Name("str" if None in kinds else f"Literal{kinds}")
        arguments.kwarg.annotation = ast.Name(f"Unpack[keywords.{name}]")
        answer = OWN_ANSWERS.get(name) or ast.unparse(method.returns)
        signature = f"{method.name}({ast.unparse(arguments)}) -> {answer}"
        yield f"    @overload\n    def {signature}: ..."


def with_overloads(source, jobs):
    lines = source.splitlines()
    (ridedb,) = (each for each in ast.parse(source).body if isinstance(each, ast.ClassDef))
    for method in reversed(ridedb.body):
        if isinstance(method, ast.FunctionDef) and method.name in jobs:
            start = min(each.lineno for each in (method, *method.decorator_list)) - 1
            if "overload" in map(ast.unparse, method.decorator_list):
                del lines[start : method.end_lineno]
            else:
                lines[start:start] = overloads(method, jobs[method.name])
    return "\n".join(lines)


def formatted(source):
    command = [sys.executable, "-m", "ruff", "format", "-"]
    return subprocess.check_output(command, input=source, cwd=ROOT, encoding="utf-8")


def generated():
    """The text that each file should have."""
    keywords = Keywords()
    jobs = overloads_by_job(keywords)
    for declaring in (
        TownOptions,
        RouteOptions,
        PrepareOptions,
        FindOptions,
        StoreOptions,
        ChainOptions,
    ):
        keywords.of(declaring)
    return {
        KEYWORDS: formatted("\n".join([_HEAD, *keywords.classes.values()])),
        JOBS: formatted(with_overloads(JOBS.read_text(encoding="utf-8"), jobs)),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
