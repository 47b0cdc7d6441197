"""The process that `launch` starts. Its one line of output is its address, or why it has none."""

import os
import sys
import threading
from pathlib import Path

from daq.errors import InputError
from daq.monitor.address import listen


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


def _reply(line: str) -> None:
    os.write(sys.stdout.fileno(), f"{line}\n".encode(errors="replace"))


def main(folder: str, port: str | None = None) -> None:
    try:
        from daq.monitor.server import serve

        address = listen("127.0.0.1", None if port is None else int(port))
    except (InputError, ImportError) as error:
        _reply(str(error))
        return
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _reply(address.url)
    serve(Path(folder), address)


if __name__ == "__main__":
    main(*sys.argv[1:])
