"""What a bad link does to one reply. Each function makes a `ports.Mangle`."""

from random import Random

from sim_instruments.ports import Mangle

_Pieces = list[tuple[float, bytes]] | None
_DIGITS = b"0123456789"


def _split(reply: bytes) -> tuple[bytes, bytes]:
    body = reply.rstrip(b"\r\n") or reply
    return body, reply[len(body) :]


def late(draw: Random, timeout_s: float) -> Mangle:
    return lambda reply, _: [(timeout_s * draw.uniform(1.1, 2.5), reply)]


def cut_head(draw: Random, timeout_s: float) -> Mangle:
    """The head is lost, either outright or in a timeout that falls in the middle of the reply."""

    def mangle(reply: bytes, _: bytes) -> _Pieces:
        body, _ending = _split(reply)
        if len(body) < 3:
            return None
        cut = draw.randrange(1, len(body) - 1)
        if draw.random() < 0.5:
            return [(0.0, reply[cut:])]
        return [(0.0, reply[:cut]), (timeout_s * 1.2, reply[cut:])]

    return mangle


def cut_tail(draw: Random, timeout_s: float) -> Mangle:
    def mangle(reply: bytes, _: bytes) -> _Pieces:
        body, ending = _split(reply)
        if len(body) < 3:
            return None
        return [(0.0, body[: draw.randrange(1, len(body) - 1)] + draw.choice((ending, b"")))]

    return mangle


def duplicate(draw: Random, timeout_s: float) -> Mangle:
    return lambda reply, _: [(0.0, reply), (draw.choice((0.0, 0.05)), reply)]


def stale(draw: Random, timeout_s: float) -> Mangle:
    """The reply before comes again, ahead of the right one."""
    return lambda reply, before: [(-timeout_s, before), (0.0, reply)] if before else None


def garbled(draw: Random, timeout_s: float) -> Mangle:
    def mangle(reply: bytes, _: bytes) -> _Pieces:
        body, ending = _split(reply)
        damaged = bytearray(body)
        for place in draw.sample(range(len(body)), min(len(body), draw.randint(1, 3))):
            damaged[place] = draw.choice([byte for byte in b"#?~|x\0" if byte != body[place]])
        return [(0.0, bytes(damaged) + ending)]

    return mangle


def changed_digit(draw: Random, timeout_s: float) -> Mangle:
    def mangle(reply: bytes, _: bytes) -> _Pieces:
        if not reply.endswith((b"\r", b"\n")):
            place = draw.randrange(len(reply))
            return [(0.0, reply[:place] + bytes([reply[place] ^ 1]) + reply[place + 1 :])]
        places = [place for place, byte in enumerate(reply) if byte in _DIGITS]
        if len(places) < 3:
            return None
        place = draw.choice(places[:7])
        digit = draw.choice([byte for byte in _DIGITS if byte != reply[place]])
        return [(0.0, reply[:place] + bytes([digit]) + reply[place + 1 :])]

    return mangle


def non_ascii(draw: Random, timeout_s: float) -> Mangle:
    def mangle(reply: bytes, _: bytes) -> _Pieces:
        body, ending = _split(reply)
        place = draw.randint(0, len(body))
        sign = draw.choice((b"\xb0", b"\xea", b"\xff", "Ω".encode()))
        return [(0.0, body[:place] + sign + body[place:] + ending)]

    return mangle


def stray_terminator(draw: Random, timeout_s: float) -> Mangle:
    return lambda reply, _: [(0.0, reply + draw.choice((b"\r", b"\n", b"\r\n")))]
