"""A Prefect server for one run, with a home of its own. Run as a program, it prints its address.

It ends, and removes its home, when its standard input is closed. That happens however the run ends.
"""

import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import traceback
from typing import NoReturn

_SETTINGS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_UI_ENABLED": "false",
}


def main() -> None:
    home = tempfile.mkdtemp(prefix="wardlife-prefect-")

    def end(*_: object) -> NoReturn:
        """Nothing in it is worth an orderly shutdown, which takes seconds."""
        shutil.rmtree(home, ignore_errors=True)
        os._exit(0)

    def serve() -> None:
        try:
            _serve(home)
        except BrokenPipeError:
            pass  # The run has ended already.
        except BaseException:
            traceback.print_exc()
        end()

    signal.signal(signal.SIGTERM, end)
    threading.Thread(target=serve, daemon=True).start()
    sys.stdin.read()
    end()


def _serve(home: str) -> None:
    # Callers wait in the socket's queue until the server is ready, so nobody polls or races for a port.
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", flush=True)
    os.chdir(home)  # Prefect also takes settings from files in the working directory.
    os.environ.update(_SETTINGS, PREFECT_HOME=home)

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, final=True)
    uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on")).run([listener])


if __name__ == "__main__":
    main()
