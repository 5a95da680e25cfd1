"""Call a Dask actor, and hold on to neither the message nor the answer.

Dask keeps a call's arguments in a cycle of references, and its answer too if a wait for it times
out. Those that waited there for the garbage collector would pass the memory limit.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from distributed.actor import ActorFuture

Pending = Future[Any]


def start_call(method: Callable[[list[Any]], ActorFuture], message: list[Any]) -> Pending:
    """`method` is the actor's, with all but its last argument. The list is emptied in the end."""
    call = method(message)

    async def answer() -> Any:
        try:
            return await call
        finally:
            message.clear()

    return asyncio.run_coroutine_threadsafe(answer(), call._io_loop.asyncio_loop)
