"""Tables with one reading for each tooth or space."""

import numpy as np

from gearcert.common.errors import InputError
from gearcert.domain.traces import Floats


def order_readings(
    values: Floats, numbers: Floats | None, teeth: int, table: str, place: str
) -> tuple[int, Floats, float | None]:
    """Return the first tooth's number (testers count from 0 or 1), exactly z readings in order, and the closure.

    An extra last reading, back at the start, is not among the z. Its difference from the first is the closure. Messages
    call the table `table`, and what is numbered `place`.
    """
    closure = None
    if len(values) == teeth + 1 and (numbers is None or (numbers[-1] - numbers[0]) % teeth == 0):
        closure = float(values[-1] - values[0])
        values = values[:-1]
        numbers = None if numbers is None else numbers[:-1]
    if len(values) != teeth:
        raise InputError(
            f"the {table} has {len(values)} readings, and the gear has {teeth} teeth",
            f"Export the measurement again with one reading for each {place}, or correct the number of teeth.",
        )
    if numbers is None:
        return 1, values, closure
    first = 0 if numbers.min() == 0 else 1
    if absent := set(range(first, first + teeth)).difference(numbers.tolist()):
        raise InputError(
            f"the {table} has no reading for {place} {min(absent)}",
            f"Export the measurement again with one reading for each {place}.",
        )
    return first, values[np.argsort(numbers)], closure
