"""From a failure to its likely causes, and the setting that gets past it."""

from daq.commands.doctor.findings import Finding
from drivers.catalogue import own_driver_advice
from drivers.core.addresses import is_serial, is_stream
from drivers.core.instrument import sister_advice
from drivers.core.port import Silence, Unanswered, access_denied
from drivers.core.protocols import (
    ErrorReply,
    Garbled,
    LinkError,
    PortClosed,
    SettingRefused,
    StrangeIdentity,
    Surprise,
)
from drivers.description import line_settings
from procedures.settings.instruments import Resolved

_TRACE = "`--trace FILE` records every byte: send that file with your report."


def failure(resolved: Resolved, check: str, error: Exception) -> Finding:
    name = resolved.connection.name
    causes = _causes(resolved, error, identified=check != "identity")
    return Finding(name, check, "failed", str(error).removeprefix(f"{name}: "), causes)


def other_model(resolved: Resolved, identity: str) -> Finding | None:
    used = resolved.driver
    if not (advice := own_driver_advice(used, identity)):
        return None
    message = f"it answers {identity!r:.120}, which does not suit the driver {used.name}"
    causes = (f"{advice}.", "Or the address is that of another instrument.")
    return Finding(resolved.connection.name, "identity", "failed", message, causes)


def _causes(resolved: Resolved, error: Exception, identified: bool) -> tuple[str, ...]:
    describe = (
        'If this model has other text commands, describe them with driver = "generic". '
        'Or work it by hand, with driver = "manual".'
    )
    if resolved.driver.name == "generic":
        describe = "Compare the options of the generic driver with its manual."
    if isinstance(error, PortClosed):
        return _closed(resolved, error)
    if isinstance(error, SettingRefused | ErrorReply):
        return ("Refusal: it understood the link, so the cable is sound.", describe, _TRACE)
    if isinstance(error, StrangeIdentity):
        surprise = "Surprising answer: it is not an identity that this driver knows."
        return (surprise, f"{sister_advice(error.raw)}.", describe, _TRACE)
    if isinstance(error, Surprise):
        return ("Surprising answer: the reply is clean, but not as expected.", describe, _TRACE)
    if isinstance(error, Garbled):
        return (f"Garbage: {_line(resolved)}", "The cable is noisy, or too long.", _TRACE)
    if isinstance(error, Unanswered) or (isinstance(error, Silence) and identified):
        return (
            "Silence after one command: it gave its identity, so the cable is sound.",
            f"It may need a `timeout` above {resolved.connection.timeout_s:g} s, or a wait before "
            'each command: options.pause = "0.3 s".',
            describe,
            _TRACE,
        )
    if isinstance(error, Silence):
        return (*_unreached(resolved, "Silence: "), describe, _TRACE)
    if isinstance(error, LinkError):
        return (*(() if identified else _unreached(resolved)), _TRACE)
    return ()


def _line(resolved: Resolved) -> str:
    if not is_serial(resolved.connection.address):
        return "a converter on the way may have another baud rate or framing than the instrument."
    line = line_settings({**resolved.driver.serial, **resolved.connection.serial})
    return f"its baud rate or framing may not be {line}; compare its panel with `serial`."


def _closed(resolved: Resolved, error: PortClosed) -> tuple[str, ...]:
    if not is_serial(resolved.connection.address):
        return _unreached(resolved)
    if access_denied(error):
        return (
            "On Linux, your user is not in the port's group (dialout or uucp).",
            "On Windows, another program has the port open.",
        )
    return ("The adapter is unplugged, or has another name now: see the ports below.",)


def _unreached(resolved: Resolved, heading: str = "") -> tuple[str, ...]:
    address = resolved.connection.address
    if is_serial(address):
        first, *rest = (
            _line(resolved),
            "The cable is straight where a null-modem cable is needed, or the other way round.",
            "It is switched off, or another instrument is on this port: try `--find PORT`.",
        )
    elif is_stream(address) or address.upper().startswith("TCPIP"):
        first, *rest = (
            "the host or port is wrong, or the instrument is switched off.",
            "Another program is connected: most instruments take one connection.",
        )
    else:
        first, *rest = (
            "the address differs from that on its panel, or it is switched off.",
            'The back end is missing: GPIB and USB need a vendor\'s VISA (visa = "@ivi"), or else '
            "prtcal's extra `gpib` or `usb`.",
        )
    setup = (f"For this model: {resolved.driver.setup}",) if resolved.driver.setup else ()
    return (heading + first if heading else first[0].upper() + first[1:], *rest, *setup)
