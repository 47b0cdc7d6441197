"""Every driver, built in or added by another package."""

import difflib
import functools
import importlib
import re
import warnings
from dataclasses import replace
from typing import Any

from drivers import readouts, sources
from drivers.core.instrument import LinkedInstrument
from drivers.core.protocols import Connection, Driver, Host
from drivers.stand_ins import stand_in, with_stand_in

ENTRY_POINT_GROUP = "prtcal.drivers"
_FAMILIES = (
    *(f"readouts.{family}" for family in readouts.FAMILIES),
    *(f"sources.{family}" for family in sources.FAMILIES),
    "manual",
)


def all_drivers() -> tuple[Driver, ...]:
    """Readouts, then sources."""
    return tuple(sorted(_built_in() + _added(), key=lambda driver: driver.kind))


def find(kind: str, name: str) -> Driver:
    # Built-in drivers come first, so that parking never waits on another package's code.
    for group in (_built_in, _added, _stand_ins):
        for driver in group():
            if (driver.kind, driver.name) == (kind, name):
                return driver
    for driver in all_drivers():
        if driver.name == name:
            raise LookupError(f"{name!r} is a {driver.kind}; list it under [{driver.kind}s]")
    names = [driver.name for driver in all_drivers() if driver.kind == kind]
    word = name.lower()[:120]
    near = [known for known in names if word and word in known][:3]
    # Makers merge and rename, so a model number says more than the rest.
    models = re.findall(r"\d{4,}", word)
    near = near or [known for known in names if any(model in known for model in models)][:3]
    near = near or difflib.get_close_matches(word, names, n=3, cutoff=0.5)
    hint = f"did you mean {' or '.join(map(repr, near))}? " if near else ""
    raise LookupError(f"no {kind} driver {name!r:.60}; {hint}`prtcal drivers` lists them all")


def is_built_in(driver: Driver) -> bool:
    return any(driver is known for known in _built_in())


def own_driver_advice(used: Driver, identity: str) -> str:
    """Empty unless the model has a driver of its own. It must use that, which holds its limits."""
    words = re.findall(r"[a-z0-9]+", identity.lower())
    makers = {used.name.partition("-")[0], *words}
    by_model = {
        driver.name.partition("-")[2]: driver
        for driver in all_drivers()
        if driver.name.partition("-")[0] in makers
    }
    own = next((by_model[word] for word in words if word in by_model), used)
    if own.name == used.name:
        return ""
    if own.kind != used.kind:
        return f"That is a {own.kind}, with the driver {own.name}"
    return f'That model has its own driver and limits: write driver = "{own.name}"'


def _advised(driver: Driver) -> Driver:
    def create(connection: Connection, host: Host) -> Any:
        device = driver.create(connection, host)
        if isinstance(device, LinkedInstrument):
            device.own_driver = functools.partial(own_driver_advice, driver)
        return device

    return replace(driver, create=create)


def _stand_ins() -> tuple[Driver, ...]:
    return tuple(map(stand_in, _added()))


@functools.cache
def _built_in() -> tuple[Driver, ...]:
    modules = (importlib.import_module(f"drivers.{family}") for family in _FAMILIES)
    return tuple(_advised(driver) for module in modules for driver in module.DRIVERS)


@functools.cache
def _added() -> tuple[Driver, ...]:
    from importlib.metadata import entry_points

    taken = {(driver.kind, driver.name) for driver in _built_in()}
    added = []
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = entry.load()
            drivers = (loaded,) if isinstance(loaded, Driver) else tuple(loaded)
            if not all(isinstance(driver, Driver) for driver in drivers):
                raise TypeError("it is neither a Driver nor a sequence of them")
        except Exception as error:
            warnings.warn(f"the driver {entry.value} is left out: {error}", stacklevel=2)
            continue
        for driver in drivers:
            if (driver.kind, driver.name) in taken:
                message = f"the driver {entry.value} is left out: {driver.name!r} is taken"
                warnings.warn(message, stacklevel=2)
            else:
                taken.add((driver.kind, driver.name))
                added.append(with_stand_in(_advised(driver)))
    return tuple(added)
