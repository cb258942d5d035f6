"""Cases already fill the cores, so BLAS threads inside a case would only fight over them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)  # Finding the loaded libraries takes milliseconds.


@contextmanager
def single_threaded() -> Iterator[None]:
    with _controller().limit(limits=1):
        yield
