"""A Prefect server for one run, with a home of its own. Run as a program, it prints its address.

It ends, and removes its home, when its standard input is closed. That happens however the run ends.
"""

import asyncio
import gc
import os
import signal
import socket
import threading
import traceback
from contextlib import ExitStack
from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, NoReturn

from wardlife.core.scratch import scratch_folder

if TYPE_CHECKING:
    from fastapi import FastAPI

_SETTINGS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_API_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_UI_ENABLED": "false",
}
SHORTCUT_VERSIONS = ("3.9",)
"""The minor versions of Prefect that are known to work with only `ROUTES`, and a database made from their models."""
ROUTES = ("root", "admin", "csrf_token", "flows", "flow_runs", "artifacts", "events")
"""The parts of Prefect's API that one flow calls."""


def main() -> None:
    lifeline = take_standard_input()
    ending, once = ExitStack(), threading.RLock()
    home = ending.enter_context(scratch_folder())
    ending.callback(os.chdir, home.parent)  # Windows cannot remove a working folder.

    def end(*_: object) -> NoReturn:
        """Nothing in it is worth an orderly shutdown, which takes seconds."""
        with once:
            try:
                ending.close()
            finally:
                os._exit(0)

    def serve() -> None:
        try:
            asyncio.run(_serve(str(home)))
        except BrokenPipeError:
            pass  # The run has ended already.
        except BaseException:
            traceback.print_exc()
        end()

    signal.signal(signal.SIGTERM, end)
    threading.Thread(target=serve, daemon=True).start()
    os.read(lifeline, 1)
    end()


def take_standard_input() -> int:
    """On Windows, importing NumPy looks at standard input, and hangs while another thread waits to read that.

    So the pipe is moved to a descriptor of its own. See https://github.com/numpy/numpy/issues/24290.
    """
    lifeline = os.dup(0)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return lifeline


async def _serve(home: str) -> None:
    # Callers wait in the socket's queue until the server is ready, so nobody polls or races for a port.
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", flush=True)
    os.chdir(home)  # Prefect also takes settings from files in the working directory.
    os.environ.update(_SETTINGS, PREFECT_HOME=home)
    gc.disable()  # Starting makes millions of objects and no garbage.

    import uvicorn

    app = create_server(version("prefect"))
    await create_database(version("prefect"))
    gc.freeze()
    gc.enable()
    await uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on")).serve([listener])


def takes_shortcuts(prefect_version: str) -> bool:
    return ".".join(prefect_version.split(".")[:2]) in SHORTCUT_VERSIONS


def create_server(prefect_version: str) -> "FastAPI":
    """The whole of Prefect's takes as long again to start, for routes and services that nobody will call."""
    if not takes_shortcuts(prefect_version):
        from prefect.server.api.server import create_app

        return create_app(ephemeral=True, final=True)
    from fastapi import FastAPI

    app = FastAPI(openapi_url=None)
    for name in ROUTES:
        app.include_router(import_module(f"prefect.server.api.{name}").router, prefix="/api")
    return app


async def create_database(prefect_version: str) -> None:
    """Replaying every migration that Prefect has ever had takes longer than a national run, but is always right."""
    from prefect.server.database import provide_database_interface

    database = provide_database_interface()
    if not takes_shortcuts(prefect_version):
        await database.create_db()
        return
    for table in database.Base.metadata.tables.values():
        # The others are only for speed, and Prefect gives two of them one name.
        table.indexes = {index for index in table.indexes if index.unique}
    async with (await database.engine()).begin() as connection:
        await connection.run_sync(database.Base.metadata.create_all)


if __name__ == "__main__":
    main()
