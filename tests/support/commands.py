"""The command line's own view of its commands, for tests of help texts and the manual."""

import shlex
from functools import cache

from typer.main import get_command

from ridedb.cli.main import app
from ridedb.matchers import MATCHERS
from ridedb.options.declarations import Options
from ridedb.results.sweep_options import SweepOptions, settings_of


@cache
def commands():
    """Every command that does a job, by its words: "match hub"."""

    def below(command, words):
        if not hasattr(command, "commands"):
            yield " ".join(words), command
        for name, each in getattr(command, "commands", {}).items():
            yield from below(each, [*words, name])

    return dict(below(get_command(app), []))


def options_classes(command):
    """The Options classes all of whose flags the command has."""
    helps = {each.opts[0]: each.help for each in command.params}
    known = [Options]
    for each in known:
        known += each.__subclasses__()
    return [
        each
        for each in dict.fromkeys(known)
        if each.__module__.startswith("ridedb.")
        and ".cli." not in each.__module__
        and all(helps.get(option.flag) == option.about for option in each.declared().values())
    ]


def parse(line):
    """Read a command with its options' values, without running it. Returns its name."""
    words = shlex.split(line, comments=True)
    length = 1 if words[0] in commands() else 2
    name = " ".join(words[:length])
    command = commands()[name]
    given = command.make_context(name, words[length:]).params

    def typed(options):
        found = {each: given[f"option_{each}"] for each in options.declared()}
        return {key: list(each) if isinstance(each, tuple) else each for key, each in found.items()}

    if words[0] == "sweep":
        matcher = MATCHERS[words[1]]
        settings_of(matcher, typed(matcher.parameters), SweepOptions(**typed(SweepOptions)))
    else:
        for options in options_classes(command):
            options(**typed(options))
    return name
