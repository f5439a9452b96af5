"""What all commands have in common: help, examples and completion."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ridedb.cli.main import _common_flags_last, app
from ridedb.messages.errors import UsageError
from tests.support.commands import commands, parse

ROOT = Path(__file__).parents[1]


def test_every_commands_help_has_an_example_that_parses():
    for name, command in commands().items():
        shown = command.get_help(command.make_context(name, [], resilient_parsing=True))
        (example,) = re.findall(r"Example:\n +ridedb (.*)", shown)

        assert parse(example) == name


def test_parsing_refuses_a_bad_value_and_an_unknown_flag():
    with pytest.raises(UsageError, match="has no unit"):
        parse("match trips morning --max-delay 5")
    with pytest.raises(UsageError, match="no option 'speed'"):
        parse("sweep trips morning --vary speed=1,2")
    with pytest.raises(Exception, match="No such option"):
        parse("match trips morning --late")


def test_the_first_help_lists_every_command_and_its_examples_parse():
    shown = CliRunner().invoke(app, ["--help"]).stdout
    listed = re.findall(r"^  ([a-z]+)  +[A-Z]", shown, re.M)

    assert sorted(listed) == sorted({name.split()[0] for name in commands()})
    assert len([parse(line) for line in re.findall(r"^    ridedb (.*)", shown, re.M)]) == 4


def test_every_flag_has_help_and_says_what_it_takes():
    for name, command in commands().items():
        assert [each.name for each in command.params if not each.help] == [], name
        declared = [each for each in command.params if each.name.startswith("option_")]
        assert [each.opts for each in declared if not (each.is_flag or each.metavar)] == [], name


def test_an_option_with_choices_offers_them():
    command = commands()["match groups"]
    (method,) = (each for each in command.params if "--method" in each.opts)
    context = command.make_context("groups", ["shoppers"])

    assert [each.value for each in method.shell_complete(context, "ex")] == ["exact"]
    assert len(method.shell_complete(context, "")) == 5


def test_help_imports_only_typer_beside_the_standard_library():
    probe = """
import sys
before = set(sys.modules)
from ridedb.cli.main import app
app(["--help"], standalone_mode=False)
print(*{name.split(".")[0] for name in set(sys.modules) - before}, file=sys.stderr)
"""
    done = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, cwd=ROOT)
    loaded = {name for name in done.stderr.split() if not name.startswith("_")}
    typers_own = {"typer", "click", "shellingham", "annotated_doc", "typing_extensions"}

    assert "sweep" in done.stdout
    assert loaded - sys.stdlib_module_names - typers_own == {"ridedb"}


def test_bash_completes_commands_and_flags(tmp_path):
    program = tmp_path / "ridedb"
    program.write_text(f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{sys.executable}" -m ridedb "$@"\n')
    program.chmod(0o755)
    script = """
        ridedb --install-completion >/dev/null; source ~/.bashrc
        read -r -a how < <(complete -p ridedb)
        tab() { COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); ${how[-2]} ridedb; echo ${COMPREPLY[@]}; }
        tab ridedb match s
        tab ridedb match hub taxis --max-w
    """
    home = {"HOME": str(tmp_path), "PATH": f"{tmp_path}:{os.environ['PATH']}"}

    done = subprocess.run(["bash", "-c", script], env=home, capture_output=True, text=True)

    assert done.stdout.splitlines() == ["schedules", "--max-walk"], done.stderr


def test_every_command_with_replace_accepts_yes():
    for name, command in commands().items():
        flags = {flag for each in command.params for flag in each.opts}
        assert "--yes" in flags or "--replace" not in flags, name


def test_every_option_for_one_value_warns_if_it_is_given_twice(capsys):
    for name, command in commands().items():
        options = [each for each in command.params if each.opts[0].startswith("-")]
        words = [word for each in options for word in [each.opts[0], "1"][: 2 - each.is_flag]]
        for times in (1, 2):
            with suppress(Exception):  # arguments are missing
                command.make_context(name, words * times)

        warned = re.findall(r"Warning: (\S+) takes one value", capsys.readouterr().err)
        assert warned == [each.opts[0] for each in options if not each.is_flag | each.multiple]


def test_the_last_of_two_values_counts_wherever_the_first_stands(capsys):
    words = _common_flags_last(["--db", "a", "export", "x.csv", "--run=1", "--db=b", "--run", "2"])

    given = commands()["export"].make_context("export", words[1:]).params

    assert (given["db"], given["run"]) == ("b", "2")
    assert (
        "--run takes one value, and is given 2 times. The last counts." in capsys.readouterr().err
    )
