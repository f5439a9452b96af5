"""An application that goes on asking, in transactions, while a command runs."""

import itertools
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass, field

import psycopg


@dataclass
class Asked:
    seconds: list = field(default_factory=list)  # of each transaction
    answers: list = field(default_factory=list)
    errors: list = field(default_factory=list)


@contextmanager
def asking(url, transactions, pause_s=0.01):
    """Runs each list of statements in turn: once before the block, throughout it, and after."""
    asked, has_ended = Asked(), threading.Event()

    def ask(statements):
        started = time.perf_counter()
        try:
            with connection.transaction():
                found = [connection.execute(each).fetchall() for each in statements]
            asked.answers.append(found)
        except psycopg.Error as error:
            asked.errors.append(error)
        asked.seconds.append(time.perf_counter() - started)

    def keep_asking():
        for statements in itertools.cycle(transactions):
            if has_ended.wait(pause_s):
                return
            ask(statements)

    with psycopg.connect(url, autocommit=True) as connection:
        ask(transactions[0])
        thread = threading.Thread(target=keep_asking)
        thread.start()
        try:
            yield asked
        finally:
            has_ended.set()
            thread.join()
        ask(transactions[0])
