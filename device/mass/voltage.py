"""Switching the high voltage off. It needs no numpy, so that the guardian can use it too."""

from contextlib import suppress

from device.errors import DeviceError
from device.link.link import Link
from device.mass.module import Module
from device.mass.table import CommandTable

_TRIES = 5


def auxiliary_module(link: Link, table: CommandTable) -> Module:
    return Module(
        link=link,
        name="auxiliary",
        address=table.addresses["auxiliary"],
        codes=table.auxiliary,
        section="auxiliary",
    )


def counter_modules(link: Link, table: CommandTable) -> tuple[Module, Module]:
    """Return the counter of A and B, which is the clock master, and that of C and D."""
    return (
        Module(
            link=link,
            name="counter A B",
            address=table.addresses["counter_ab"],
            codes=table.counter,
            section="counter",
        ),
        Module(
            link=link,
            name="counter C D",
            address=table.addresses["counter_cd"],
            codes=table.counter,
            section="counter",
        ),
    )


def switch_voltage_off(link: Link, table: CommandTable, series_may_run: bool = False) -> None:
    """Switch the high voltage off, and return only when the unit's status confirms it.

    An ACY is no proof, since it does not say which module sent it. Raises DeviceError.
    """
    auxiliary = auxiliary_module(link, table)
    for _ in range(_TRIES):
        auxiliary.order("high_voltage_off")
        if series_may_run:  # no status can be asked for while counts are streaming
            with suppress(DeviceError):  # a dead counter does not stream either
                counter_modules(link, table)[0].order("stop")
        if not auxiliary.ask_number("status") >> table.status_bits["high_voltage"] & 1:
            return
    raise DeviceError(
        f"{auxiliary} keeps the high voltage on; switch the unit off, "
        "and check auxiliary.high_voltage_off in the command table"
    )
