"""The serial under which a file's gear is kept."""

from collections.abc import Mapping

from gearcert.domain.header import Header

SAME_GEAR = "Same gear as"
OTHER_GEAR = "Another gear, named"
"""With one of these two fields a person says which gear a held file is of. In a file they mean nothing."""


def serial_of(header: Header, supplied: Mapping[str, str], *, per_lot: bool) -> str | None:
    """Return the serial of a file's gear, or None if the file does not say enough.

    `per_lot` says that the tester's serials restart with each lot.
    """
    if answered := [serial for label, serial in supplied.items() if label in (SAME_GEAR, OTHER_GEAR)]:
        return answered[-1]
    if header.serial:
        return within_lot(header.lot, header.serial) if per_lot else header.serial
    if header.lot and header.sequence:
        return within_cavity(f"{header.lot}/{header.sequence}", header.cavity)
    return None


def within_lot(lot: str | None, serial: str) -> str | None:
    """Return `LOT/SERIAL`, unless the serial has that form already."""
    if not lot:
        return None
    return serial if serial.startswith(f"{lot}/") else f"{lot}/{serial}"


def within_cavity(serial: str, cavity: str | None) -> str:
    """Return the name of one cavity's gear out of a shot, such as `L77/1/C3`."""
    return f"{serial}/C{cavity}" if cavity else serial


def possible_serials(header: Header) -> set[str]:
    """Return every serial that these fields give, under any profile and in any version of the method."""
    shot = f"{header.lot}/{header.sequence}" if header.lot and header.sequence and not header.serial else None
    stated = (header.serial, within_lot(header.lot, header.serial)) if header.serial else ()
    return set(filter(None, (*stated, shot, shot and within_cavity(shot, header.cavity))))
