"""A temporary Prefect server for one command, run as a child process with a home folder of its own.

It prints its address. It removes its home folder and exits when its standard input is closed, which happens however
the parent process ends. It listens only on the loopback address, and asks for no password.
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
REDUCED_SERVER_VERSIONS = ("3.9",)
"""The minor versions of Prefect that are known to work with only `ROUTES`, and a database made from their models."""
ROUTES = ("root", "admin", "csrf_token", "flows", "flow_runs", "artifacts", "events")
"""The parts of Prefect's API that one flow calls."""


def main() -> None:
    """Serve Prefect's API until standard input is closed or SIGTERM arrives, then remove the home folder and exit."""
    parent_pipe = move_standard_input()
    clean_up, once = ExitStack(), threading.RLock()
    home = clean_up.enter_context(scratch_folder())
    clean_up.callback(os.chdir, home.parent)  # Windows cannot remove a working folder.

    def end(*_: object) -> NoReturn:
        """Remove the home folder and exit at once. An orderly shutdown takes seconds, and would save nothing."""
        with once:
            try:
                clean_up.close()
            finally:
                os._exit(0)

    def serve() -> None:
        try:
            asyncio.run(_serve(str(home)))
        except BrokenPipeError:
            pass  # The run has ended already.
        except BaseException:
            with (
                once
            ):  # If `end` has begun, it caused the error by removing the home folder, and it never lets go.
                traceback.print_exc()
        end()

    signal.signal(signal.SIGTERM, end)
    threading.Thread(target=serve, daemon=True).start()
    os.read(parent_pipe, 1)
    end()


def move_standard_input() -> int:
    """Move standard input to a new file descriptor, leave the null device in its place, and return the descriptor.

    On Windows, importing NumPy looks at standard input, and hangs while another thread is waiting to read it.
    See https://github.com/numpy/numpy/issues/24290.
    """
    parent_pipe = os.dup(0)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return parent_pipe


async def _serve(home: str) -> None:
    """Open a free loopback port, print its address, and serve Prefect's API there with a new database in `home`."""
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


def supports_reduced_server(prefect_version: str) -> bool:
    """Return whether this version of Prefect is known to work as a cut-down server, which starts faster.

    Such a server has only the API routes that a flow needs (`ROUTES`), and creates its database without running
    Prefect's migrations.
    """
    return ".".join(prefect_version.split(".")[:2]) in REDUCED_SERVER_VERSIONS


def create_server(prefect_version: str) -> "FastAPI":
    """Build the server's web application, with only the routes that a flow needs if this Prefect version allows.

    Prefect's full application takes twice as long to start, for routes and services that would never be used.
    """
    if not supports_reduced_server(prefect_version):
        from prefect.server.api.server import create_app

        return create_app(ephemeral=True, final=True)
    from fastapi import FastAPI

    app = FastAPI(openapi_url=None)
    for name in ROUTES:
        app.include_router(import_module(f"prefect.server.api.{name}").router, prefix="/api")
    return app


async def create_database(prefect_version: str) -> None:
    """Create the server's empty database, directly from Prefect's models if this Prefect version allows.

    Other versions replay all of Prefect's migrations, which is always right but takes longer than a national run.
    """
    from prefect.server.database import provide_database_interface

    database = provide_database_interface()
    if not supports_reduced_server(prefect_version):
        await database.create_db()
        return
    for table in database.Base.metadata.tables.values():
        # Indexes that are not unique are only for speed, and Prefect gives two of them one name.
        table.indexes = {index for index in table.indexes if index.unique}
    async with (await database.engine()).begin() as connection:
        await connection.run_sync(database.Base.metadata.create_all)


if __name__ == "__main__":
    main()
