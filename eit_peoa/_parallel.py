"""Independent tasks on several cores, with results that do not depend on how many."""

import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Told what is being done, how many steps are done and how many there are.
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """The progress report that shows nothing."""


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, which the controller must find)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """BLAS threads slow problems of our size down, and change the last bits of sums."""
    return _controller().limit(limits=1)


def on_one_thread(work: Callable[[T], R], task: T) -> R:
    with one_thread():
        return work(task)


def spread(work: Callable[[T], R], tasks: Iterable[T], jobs: int | None, ordered: bool = True) -> Iterator[R]:
    """Yield `work(task)` for each task, from `jobs` processes; None means one a core."""
    if jobs == 1:
        return (on_one_thread(work, task) for task in tasks)
    from joblib import Parallel, delayed

    # Without max_nbytes=None large arrays arrive read-only, and compiled kernels would be built twice.
    pool = Parallel(jobs or -1, return_as="generator" if ordered else "generator_unordered", max_nbytes=None)
    with _deaf_to_ctrl_c():
        return pool(delayed(on_one_thread)(work, task) for task in tasks)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers started here inherit that. They would each print a traceback, and their parent stops them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    for tracker in (resource_tracker, loky_tracker):  # starting one unblocks the signal
        tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
