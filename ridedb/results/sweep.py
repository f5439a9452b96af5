"""Running a matcher for several values of its options, on the same samples, in one transaction."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields
from functools import partial
from itertools import cycle
from typing import Any

from psycopg.types.json import Jsonb

from ridedb.db.database import Database, use_local_time
from ridedb.db.queries import Connection, value
from ridedb.db.region import Region
from ridedb.db.tasks import Workers
from ridedb.messages import progress
from ridedb.messages.errors import RidedbError, UsageError
from ridedb.results.job import Job, Planned, make_plan, open_job, store_run, warn_of_ignored_limits
from ridedb.results.matcher import Matcher
from ridedb.results.summary import sample_words
from ridedb.results.sweep_options import Setting, SweepOptions, flag_of, settings_of
from ridedb.results.sweep_statistics import Result, Trials, compare

_SEEDS = 2**31


@dataclass(frozen=True)
class Sweep:
    sweep: int
    matcher: str
    set: str | None
    varied: list[str]
    figure: str
    samples: int
    results: list[Result]
    sampled: list[str]  # each size that its runs have, like "20 of 714 people"
    leaves_out: list[str]  # what any of them does


def sweep(
    database: Database,
    matcher: Matcher,
    set_name: str | None,
    given: Mapping[str, object],
    options: SweepOptions,
    before_commit: Callable[[Sweep], object] | None = None,
) -> Sweep:
    """`given` are the matcher's own options. If `before_commit` fails, nothing is stored."""
    settings = settings_of(matcher, given, options)
    figure = (options.figure or matcher.sweep_figure).replace("-", "_")
    varied = list(settings[0].values)
    if options.samples > 1 and matcher.set_kind and not any(s.parameters.sample for s in settings):
        progress.log.warning("Without --sample-size, the samples differ only in their seed.")
    with open_job(database, set_name) as job:
        if matcher.set_kind:
            job.use_set(matcher.set_kind)
        warn_of_ignored_limits(job, matcher)
        trials = _run_all(job, matcher, settings, options.samples, figure)
        results = compare(matcher, figure, trials)
        summaries = [summary for each in trials for summary in each.summaries]
        sampled = {sample_words(each["sample"]): None for each in summaries if each["sample"]}
        left_out = {phrase: None for each in summaries for phrase in each["leaves_out"]}
        about = (matcher.name, set_name, varied, figure, options.samples)
        done = Sweep(
            _store(job.connection, about, results), *about, results, [*sampled], [*left_out]
        )
        if before_commit:
            before_commit(done)
    if not options.figure and "avoided_km" in summaries[0]:
        progress.log.warning(
            f"{figure} counts people without a car as if they drove. For a carpool, quote"
            " --figure avoided_km."
        )
    varies_method = not set(varied).isdisjoint(matcher.method_options)
    if varies_method and any(result.ratio_to_optimum is None for result in results):
        progress.log.warning("A ratio needs a run that is proven optimal on every sample.")
    return done


def _run_all(
    job: Job, matcher: Matcher, settings: list[Setting], samples: int, figure: str
) -> list[Trials]:
    everything = [Trials(setting.values, []) for setting in settings]
    # Sample by sample, so that a value that cannot be run shows itself early.
    runs = [
        Setting(each.values, each.parameters.but(seed=(each.parameters.seed + sample) % _SEEDS))
        for sample in range(samples)
        for each in settings
    ]
    with progress.bar("Sweep", len(runs)) as bar:
        plans = job.workers.delegate(partial(_plan, matcher, job.region, job.set_name), runs)
        for run, planned, trials in zip(runs, plans, cycle(everything)):
            summary = store_run(job, matcher, run.parameters, planned)
            _check_figure(summary, figure)
            trials.summaries.append(summary)
            bar.advance()
    return everything


def _plan(
    matcher: Matcher,
    region: Region,
    set_name: str | None,
    connection: Connection,
    workers: Workers,
    run: Setting,
) -> Planned:
    """The sweep's own transaction holds the inputs still for this one."""
    try:
        with connection.transaction():
            use_local_time(connection)
            return make_plan(Job(connection, workers, region, set_name), matcher, run.parameters)
    except RidedbError as error:
        values = " ".join(f"{flag_of(name)} {text}" for name, text in run.values.items())
        raise type(error)(f"With {values}: {error.cause}", error.remedy) from error


def _check_figure(summary: Mapping[str, Any], figure: str) -> None:
    known = [key for key, each in summary.items() if isinstance(each, int | float | None)]
    known.remove("run")
    if figure not in known:
        raise UsageError(f"--figure: there is no '{figure}'.", f"Use one of: {', '.join(known)}.")


def _store(connection: Connection, about: tuple[object, ...], results: list[Result]) -> int:
    sweep_id: int = value(
        connection,
        "INSERT INTO ridedb.sweeps (matcher, set_name, varied, figure, samples)"
        " VALUES (%s, %s, %s, %s, %s) RETURNING id",
        about,
    )
    names = ", ".join(each.name for each in fields(Result))
    connection.execute(
        f"INSERT INTO ridedb.sweep_results (sweep_id, {names}) SELECT %s, {names}"
        " FROM jsonb_populate_recordset(NULL::ridedb.sweep_results, %s)",
        [sweep_id, Jsonb([asdict(result) for result in results])],
    )
    return sweep_id
