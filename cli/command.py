"""What every command has in common: its flags, its output and how it fails.

A command is a function that returns a Reply. A parameter of type `Db` becomes `--db`, one of type
`BusyDb` also the flags that spread work, and one whose type is an Options class that class's flags.
Commands import the library inside their bodies, so that `--help` does not wait for it.
"""

import inspect
import logging
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar

import typer
from typer.core import TyperCommand

from ridedb.cli.reply import Reply, print_json, print_text
from ridedb.messages import progress
from ridedb.messages.errors import RidedbError, UsageError
from ridedb.options.declarations import Option, Options

if TYPE_CHECKING:
    from ridedb.db.database import Database

    Db: TypeAlias = Database
    BusyDb: TypeAlias = Database
else:
    Db = type("Db", (), {})
    BusyDb = type("BusyDb", (), {})

Function = TypeVar("Function", bound=Callable[..., Reply])

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before destroying data.")]

_EXIT_INTERRUPTED = 130


def group(about: str) -> typer.Typer:
    return typer.Typer(
        help=about, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
    )


class _Command(TyperCommand):
    """Warns of an option for one value that is given twice, which Click takes in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, in_order = self.make_parser(ctx).parse_args(args=list(args))
        options: Counter[Any] = Counter(each for each in in_order if each.opts[0].startswith("-"))
        for option, times in options.items():
            if times > 1 and not (option.multiple or option.is_flag or ctx.resilient_parsing):
                print(
                    f"Warning: {option.opts[0]} takes one value, and is given {times} times."
                    " The last counts.",
                    file=sys.stderr,
                )
        return super().parse_args(ctx, args)


def command(
    app: typer.Typer,
    name: str,
    example: str,
    default_db: str | None = None,
    passes_on: bool = False,
) -> Callable[[Function], Function]:
    """Register a function as a command, with an example for its help.

    One that `passes_on` gets the flags that it does not know among its arguments.
    """

    def register(function: Function) -> Function:
        own = inspect.signature(function).parameters.values()

        def run(*, context: typer.Context, as_json: bool, debug: bool, **given: Any) -> None:
            for each in [name for name in given if name.startswith("option_")]:
                if (source := context.get_parameter_source(each)) and source.name == "DEFAULT":
                    given[each] = None
            with _clear_errors(debug), _talking():
                arguments = {each.name: _argument(each, given, default_db) for each in own}
                reply = function(**arguments)
                if as_json:
                    print_json(reply)
                else:
                    print_text(reply, _db_flag(given.get("db") or default_db))
            raise typer.Exit(reply.exit_code)

        flags = [flag for each in sorted(own, key=_is_db) for flag in _flags(each)]
        if {each.name for each in flags} & {"option_replace", "yes"} == {"option_replace"}:
            # So that a script may pass it to every command that can destroy data.
            unasked = "Changes nothing: this command does not ask, and overwrites with --replace."
            flags.append(_flag("yes", bool, False, "--yes", "-y", help=unasked))
        flags.append(_flag("as_json", bool, False, "--json", help="Print one JSON value only."))
        flags.append(_flag("debug", bool, False, "--debug", help="Show tracebacks."))
        flags.append(inspect.Parameter("context", flags[-1].kind, annotation=typer.Context))
        run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
        run.__annotations__ = {flag.name: flag.annotation for flag in flags}
        epilog = f"\b\nExample:\n  ridedb {example}"
        settings = {"ignore_unknown_options": passes_on}
        about = inspect.getdoc(function)
        app.command(name, cls=_Command, help=about, epilog=epilog, context_settings=settings)(run)
        return function

    return register


def confirm(question: str, yes: bool) -> None:
    """Go on only if the user agrees to something that destroys data."""
    if yes:
        return
    try:
        print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
        agreed = input().strip().lower() in ("y", "yes")
    except (EOFError, RuntimeError):
        print(file=sys.stderr)
        agreed = False
    if not agreed:
        raise RidedbError("Nothing was changed.", "Answer y, or add --yes, to go ahead.")


def _is_db(parameter: inspect.Parameter) -> bool:
    return parameter.annotation in (Db, BusyDb)


def _options_class(parameter: inspect.Parameter) -> type[Options] | None:
    kind = parameter.annotation
    return kind if isinstance(kind, type) and issubclass(kind, Options) else None


def _flag(name: str, kind: Any, default: Any, *names: str, **about: Any) -> inspect.Parameter:
    annotation = Annotated[kind, typer.Option(*names, **about)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _flags(parameter: inspect.Parameter) -> list[inspect.Parameter]:
    if _is_db(parameter):
        database = "A name in the embedded cluster, or a postgresql:// URL. Also RIDEDB_DB."
        own = _flag("db", str | None, None, "--db", metavar="NAME|URL", help=database)
        return [own, *(_spreading_flags() if parameter.annotation is BusyDb else [])]
    if options := _options_class(parameter):
        return [_option_flag(each) for each in options.declared().values()]
    return [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)]


def _spreading_flags() -> list[inspect.Parameter]:
    jobs = "How many tasks run at once. Default: one for each core."
    cluster = "Run them on the workers of this Dask scheduler instead."
    replica = "Route on this streaming replica of the database. Repeat it for several."
    return [
        _flag("jobs", int | None, None, "--jobs", metavar="N", min=1, max=64, help=jobs),
        _flag("cluster", str | None, None, "--cluster", metavar="ADDRESS", help=cluster),
        _flag("read_from", list[str] | None, None, "--read-from", metavar="URL", help=replica),
    ]


def _option_flag(option: Option[Any]) -> inspect.Parameter:
    kind, default = {
        "value": (str | None, option.default),
        "required": (str, inspect.Parameter.empty),
        "switch": (bool, False),
        "repeated": (list[str] | None, None),
    }[option.form]
    return _flag(f"option_{option.name}", kind, default, option.flag, **option.hints())


def _argument(parameter: inspect.Parameter, given: dict[str, Any], default_db: str | None) -> Any:
    if _is_db(parameter):
        from ridedb.db.database import Database

        spread = given.get("jobs"), given.get("cluster"), given.get("read_from") or ()
        return Database(given["db"] or default_db, *spread)
    if options := _options_class(parameter):
        return options(**{name: given[f"option_{name}"] for name in options.declared()})
    return given[parameter.name]


def _db_flag(target: str | None) -> str:
    """What a suggested command needs to reach the same database. A URL may hold a password."""
    if target is None:
        return ""
    return " --db URL" if "://" in target else f" --db {target}"


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        # Looked up each time, as a progress display swaps standard error to print above its bars.
        print(prefix + record.getMessage(), file=sys.stderr)


@contextmanager
def _talking() -> Iterator[None]:
    """Send the library's notes, and on a terminal its progress bars, to standard error."""
    progress.log.handlers = [_Notes()]
    progress.log.setLevel(logging.INFO)
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    with progress.shown_on(display):
        yield


@contextmanager
def _clear_errors(debug: bool) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except KeyboardInterrupt:
        print("Interrupted. Nothing was left half done.", file=sys.stderr)
        raise typer.Exit(_EXIT_INTERRUPTED) from None
    except Exception as error:
        if debug:
            raise
        from ridedb.db.failures import explained

        known = explained(error)
        print(f"Error: {known.cause}\n{known.remedy}".rstrip(), file=sys.stderr)
        raise typer.Exit(2 if isinstance(known, UsageError) else 1) from None
