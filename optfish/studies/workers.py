"""Spreads runs over this process, local processes, or anybody's executor."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from multiprocessing import connection
from typing import Any, TypeAlias

import cloudpickle

from optfish.common.errors import InputError
from optfish.kinds.solving import import_solver

from .runs import Outcome, Run, Runner, failure, pack, run_packed

MAX_JOBS = 256
_MAX_JOBS_ON_WINDOWS = 61  # the most processes that Python can wait for there
_IN_FLIGHT = 512  # runs sent to an executor of unknown size and not yet back
_DEATHS = 3  # of workers, before a run is given up
Numbered = tuple[int, Run]
Executor: TypeAlias = Any  # one of `concurrent.futures`, or a Dask client


def check_workers(jobs: int, executor: Executor) -> None:
    most = _MAX_JOBS_ON_WINDOWS if sys.platform == "win32" else MAX_JOBS
    if isinstance(jobs, bool) or not hasattr(jobs, "__index__") or not 1 <= jobs <= most:
        raise InputError(f"jobs = {jobs!r}: give the number of processes, from 1 to {most}.")
    if executor is not None and jobs > 1:
        raise InputError("give either a number of jobs, or an executor or scheduler, not both.")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures executor or a Dask client.")


def carry_out(runs: Iterable[Numbered], jobs: int, executor: Executor) -> Generator[tuple[int, Outcome], None, None]:
    """Each run's outcome, once, as it finishes. `runs` is read only a little ahead. Close this to stop the work."""
    if executor is not None:
        yield from _on_executor(iter(runs), executor.get_executor(pure=False) if _is_dask(executor) else executor)
    elif jobs > 1:
        yield from _on_processes(iter(runs), int(jobs))
    else:
        runner = Runner()
        yield from ((number, runner(run)) for number, run in runs)


def _is_dask(executor: Executor) -> bool:
    return hasattr(executor, "get_executor")


def _keep_busy(
    runs: Iterator[Numbered], executor: Executor, width: int, stranded: list[Numbered]
) -> Iterator[tuple[int, Outcome]]:
    """Keeps `width` runs under way. If the executor breaks, those that it took with it are put in `stranded`."""
    pending: dict[Future[bytes], Numbered] = {}
    try:
        while True:
            while len(pending) < width and not stranded and (item := next(runs, None)):
                try:
                    with warnings.catch_warnings():
                        warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
                        pending[executor.submit(run_packed, _packed(item[1]))] = item
                except RuntimeError:  # broken, or shut down
                    stranded.append(item)
            if not pending:
                return
            # A cancelled future of Dask's does not wake `wait`, hence the timeout.
            wait(pending, timeout=1.0, return_when=FIRST_COMPLETED)
            for future in [future for future in pending if future.done()]:
                item = pending.pop(future)
                if future.cancelled() or isinstance(future.exception(), BrokenExecutor):
                    stranded.append(item)
                elif error := future.exception():
                    yield item[0], failure("failed", f"the worker failed: {type(error).__name__}: {error}", lost=True)
                else:
                    yield item[0], cloudpickle.loads(future.result())
    finally:
        for future in pending:
            future.cancel()


def _packed(run: Run) -> bytes:
    try:
        return pack(run)
    except Exception as error:
        raise InputError(f"a custom curve cannot be sent to a worker ({error}). Run with one job.") from None


def _on_executor(runs: Iterator[Numbered], executor: Executor) -> Iterator[tuple[int, Outcome]]:
    stranded: list[Numbered] = []
    yield from _keep_busy(runs, executor, _IN_FLIGHT, stranded)
    for number, _ in [*stranded, *runs]:
        yield number, failure("not_run", "the executor stopped working. Run again.", lost=True)


def _on_processes(runs: Iterator[Numbered], jobs: int) -> Iterator[tuple[int, Outcome]]:
    """A worker's death breaks the whole pool. What was under way then runs singly, to find which run, if any, kills."""
    deaths, suspects = Counter[int](), deque[Numbered]()
    while item := suspects.popleft() if suspects else next(runs, None):
        stranded: list[Numbered] = []
        alone = item[0] in deaths
        _preload(item[1])
        with _pool(1 if alone else jobs) as pool:
            yield from _keep_busy(_starting_with(item, iter(()) if alone else runs), pool, 2 * jobs, stranded)
        for number, run in stranded:
            deaths[number] += 1
            if deaths[number] < _DEATHS:
                suspects.append((number, run))
            else:
                yield number, failure("failed", "its worker died each time, perhaps for lack of memory.", lost=True)


def _starting_with(first: Numbered, rest: Iterator[Numbered]) -> Iterator[Numbered]:
    yield first
    while item := next(rest, None):  # `yield from` would close `rest` along with this
        yield item


def _preload(run: Run) -> None:
    try:
        import_solver(run.problem)
    except InputError:
        return  # the run's own row will say so


@contextmanager
def _pool(jobs: int) -> Iterator[ProcessPoolExecutor]:
    # A forked worker starts at once, with everything imported. Only Linux forks safely.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    heard, told = context.Pipe(duplex=False)
    try:
        pool = ProcessPoolExecutor(jobs, context, _attach, (heard,))
    except (ValueError, OSError, NotImplementedError) as error:
        raise InputError(f"jobs = {jobs}: this system cannot start so many processes ({error}). Use fewer.") from None
    with heard, told, pool:
        try:
            yield pool
        except BaseException:
            told.send("stop")
            raise


def _attach(stop: connection.Connection) -> None:
    """Makes a worker end as soon as its parent dies or says so, and leaves Ctrl-C to the parent."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        connection.wait([stop, parent.sentinel])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # or the collector would touch, and so copy, all that was inherited
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_client(address: str | None) -> Iterator[Executor | None]:
    """A client of the scheduler at this address; None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask. Install optfish's extra 'cluster', or the package distributed."
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}). Start one, or mend the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"the scheduler at {address} has no workers. Start some: dask worker {address}") from None
        yield client
