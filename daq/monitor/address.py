"""Where the monitor listens, and the token that goes with it."""

import errno
import ipaddress
import secrets
import socket
from dataclasses import dataclass

from daq.errors import InputError

DEFAULT_PORT = 8790


@dataclass(frozen=True)
class Address:
    socket: socket.socket
    host: str
    token: str

    @property
    def url(self) -> str:
        # A fragment is never sent to a server, so the token stays out of logs and Referer.
        bound, port = self.socket.getsockname()[:2]
        name = socket.gethostname() if ipaddress.ip_address(bound).is_unspecified else self.host
        return f"http://{f'[{name}]' if ':' in name else name}:{port}/#{self.token}"


def listen(host: str, port: int | None) -> Address:
    """With no port, the default one, or any free one where another monitor has that."""
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"{port} is not a port: choose one from 1024 to 65535")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        bound = socket.create_server((host, DEFAULT_PORT if port is None else port), family=family)
    except (OSError, TypeError) as error:
        taken = isinstance(error, OSError) and error.errno in (errno.EADDRINUSE, errno.EACCES)
        if not taken:
            raise InputError(f"cannot listen on {host!r}: give an address of this PC") from None
        if port is None:
            return listen(host, 0)
        raise InputError(f"port {port} is in use or not allowed: choose another --port") from None
    return Address(bound, host, secrets.token_urlsafe(16))


def ip_address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def is_loopback(name: str) -> bool:
    address = ip_address(name)
    return address.is_loopback if address else name == "localhost"
