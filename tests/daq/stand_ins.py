"""A hot block and a notice service on loopback, and ways to wait for other processes."""

import contextlib
import http.server
import json
import socketserver
import threading
import time

import psutil

PATIENCE_S = 60
SECRET = "s3cr3t-t0ken"


def until(condition, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"still waiting after {patience_s} s"
        time.sleep(0.02)
    return found


def guardians(lock_folder, module="daq.safety.guardian_process"):
    """Only ours: no other process has this folder in its environment."""
    found = []
    for process in psutil.process_iter():
        # Under Wine, a process that is just ending gives a plain OSError.
        with contextlib.suppress(psutil.Error, OSError):
            if module not in process.cmdline():
                continue
            if process.environ().get("PRTCAL_LOCKS") == str(lock_folder):
                found.append(process)
    return found


def end_guardians(lock_folder):
    if any(lock_folder.glob("*.duty")):
        for module in ("daq.runs.auto_resume", "daq.safety.guardian_process"):
            for process in guardians(lock_folder, module):
                with contextlib.suppress(psutil.Error):
                    process.kill()


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        pass  # clients are killed on purpose


class Block(_Server):
    """Enough of a Fluke 9142 to be parked. It starts hot."""

    def __init__(self):
        super().__init__(_BlockHandler)
        self.address = f"TCPIP::127.0.0.1::{self.port}::SOCKET"
        self.answering = True
        self.serial = "B1"
        self.calls = 0
        self.heat()

    def heat(self):
        self.settings = {"UNIT:TEMP": "C", "SOUR:SPO": "140.00", "OUTP:STAT": "1"}

    def parked(self):
        return self.settings["OUTP:STAT"] == "0" and float(self.settings["SOUR:SPO"]) < 30

    def table(self):
        return {"driver": "fluke-9142", "address": self.address, "timeout": "5 s"}


class _BlockHandler(socketserver.BaseRequestHandler):
    def handle(self):
        block, heard = self.server, b""
        block.calls += 1
        while data := self.request.recv(1024):
            *lines, heard = (heard + data).split(b"\r")
            for line in map(bytes.decode, lines):
                known = block.settings | {"*IDN": f"FLUKE,9142,{block.serial},1.0"}
                if not block.answering:
                    self.request.sendall(b"?" * 100 + b"\r\n" * 20_000)
                    return
                if line.endswith("?"):
                    self.request.sendall(f"{known[line[:-1]]}\r\n".encode())
                else:
                    block.settings.update([line.split()])


class Inbox(_Server):
    def __init__(self):
        super().__init__(_InboxHandler)
        self.url = f"json://someone:{SECRET}@127.0.0.1:{self.port}/{SECRET}"
        self.notices = []
        self.status = 200
        self.open = threading.Event()
        self.open.set()

    def titles(self):
        return " | ".join(notice["title"] for notice in self.notices)


class _InboxHandler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.open.wait(PATIENCE_S)
        self.server.notices.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(self.path.encode())

    def log_message(self, *details):
        pass
