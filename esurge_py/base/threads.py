"""Holding BLAS to one thread."""

from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# Finding the libraries is slow.
_thread_pools = cache(ThreadpoolController)


def single_blas_thread() -> Any:
    """Our own threads use the cores, and BLAS then rounds alike whatever their number."""
    return _thread_pools().limit(limits=1, user_api="blas")
