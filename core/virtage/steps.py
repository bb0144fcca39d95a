"""Analyses as steps, so that the same code runs in a notebook and across workers.

An analysis is a generator. It yields a list of independent pieces, is sent their results, and at
last returns its own. Between yields it must be quick and repeatable, because a worker that joins
a job replays it from the stored results.
"""

import math
import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from threadpoolctl import threadpool_limits

from virtage.errors import AnalysisError

T = TypeVar("T")

SECONDS_PER_WORK = 3e-7
"""Roughly, on one core. It only sizes pieces; results never depend on it."""
PIECE_WORK = 0.5 / SECONDS_PER_WORK
_MOST_PIECES = 4_000


class Piece(NamedTuple):
    run: Callable[[], Any]
    work: float


Steps: TypeAlias = Generator[list[Piece], list[Any], T]


def single(run: Callable[[], T], work: float) -> Steps[T]:
    result: T = (yield [Piece(run, work)])[0]
    return result


def by_ranges(run: Callable[[int, int], T], count: int, work_each: float) -> Steps[list[T]]:
    """What `run(first, count)` gives for each piece of the range from 0 to `count`."""
    size = max(int(PIECE_WORK / max(work_each, 1)), -(-count // _MOST_PIECES), 1)
    if size < count:
        # Like pieces, in an even number, so that cores end together.
        size = math.ceil(count / (2 * math.ceil(count / size / 2)))
    sizes = {first: min(size, count - first) for first in range(0, count, size)}
    return (
        yield [Piece(partial(run, first, own), own * work_each) for first, own in sizes.items()]
    )


def in_ranges(run: Callable[[int, int], Any], count: int, work_each: float) -> Steps[Any]:
    """The same, as the rows of one array."""
    return np.concatenate((yield from by_ranges(run, count, work_each)))


def together(analyses: Sequence[Steps[Any]]) -> Steps[list[Any]]:
    """Run several analyses side by side."""
    results: list[Any] = [None] * len(analyses)
    replies: dict[int, Any] = dict.fromkeys(range(len(analyses)))
    while True:
        asked = {}
        for index, reply in replies.items():
            try:
                asked[index] = analyses[index].send(reply)
            except StopIteration as stop:
                results[index] = stop.value
        if not asked:
            return results
        answers = iter((yield [piece for pieces in asked.values() for piece in pieces]))
        replies = {index: [next(answers) for _ in pieces] for index, pieces in asked.items()}


def _guarded(run: Callable[[], Any]) -> tuple[Any, str | None]:
    try:
        return run(), None
    except AnalysisError as error:
        return None, str(error)


def fallible(steps: Steps[T]) -> Steps[T]:
    """Raise a piece's `AnalysisError` in the caller, who may carry on, and not in the job."""
    results: Any = None
    try:
        while True:
            outcomes = yield [
                Piece(partial(_guarded, run), work) for run, work in steps.send(results)
            ]
            for _, error in outcomes:
                if error:
                    raise AnalysisError(error)
            results = [value for value, _ in outcomes]
    except StopIteration as stop:
        return cast(T, stop.value)


def run_steps(
    steps: Steps[T], threads: int | None = 1, advance: Callable[[float], None] = lambda work: None
) -> T:
    """Run an analysis here. `threads=None` uses every core; `advance` hears of work done."""

    def run(piece: Piece) -> Any:
        result = piece.run()
        advance(piece.work)
        return result

    results: Any = None
    while True:
        try:
            pieces = steps.send(results)
        except StopIteration as stop:
            return cast(T, stop.value)
        if threads == 1 or len(pieces) < 2 or sum(piece.work for piece in pieces) < PIECE_WORK / 50:
            results = [run(piece) for piece in pieces]
        else:
            # The pieces are the parallelism; threads for linear algebra would only compete.
            with (
                threadpool_limits(1, "blas"),
                ThreadPoolExecutor(threads or os.cpu_count()) as pool,
            ):
                results = list(pool.map(run, pieces))


def child_seed(seed: int | None, *labels: int) -> int:
    """An independent seed for one part of an analysis."""
    sequence = np.random.SeedSequence(seed or 0, spawn_key=labels)
    return int(sequence.generate_state(1, np.uint64)[0] >> np.uint64(11))
