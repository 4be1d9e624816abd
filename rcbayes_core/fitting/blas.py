"""Keeping NumPy's and SciPy's linear algebra to one thread while fitting."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, which the controller must find)

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The matrices here are tiny. More threads only spin, and on a busy machine slow a search several times over."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
