"""The causes of a composite trace's deviations: eccentricity, orders and nicks. They are graded only on request."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gearcert.analysis.quantiles import median, medians
from gearcert.domain.traces import Floats

STRONGEST_ORDERS = 8
MIN_NICK_UM = 2.0


@dataclass(frozen=True)
class Harmonic:
    """One order of a trace: the wave `amplitude_um · cos(order · (angle − peak_angle))`."""

    order: int
    amplitude_um: float
    peak_angle: float

    def at(self, angles: Floats) -> Floats:
        """Return the wave's values at the angles, which are in degrees."""
        wave: Floats = self.amplitude_um * np.cos(np.radians(self.order * (angles - self.peak_angle)))
        return wave


@dataclass(frozen=True)
class Nick:
    """A tooth that stands out from the others.

    Tooth 1 is the pitch in which the trace starts, and the angle is counted from that start.
    """

    tooth: int
    angle: float
    height_um: float


def resample_evenly(angles: Floats, values: Floats, count: int) -> Floats:
    """Return a revolution's values at `count` even steps from 0°."""
    return np.asarray(np.interp(np.arange(count) * (360 / count), angles, values))


def spectrum(even: Floats) -> tuple[Floats, Floats]:
    """Return the amplitude (µm) and phase (degrees) of each order of an evenly sampled revolution, from order 0."""
    coefficients = _coefficients(even)
    return np.abs(coefficients), _phases(coefficients)


def _coefficients(even: Floats) -> NDArray[np.complex128]:
    return np.fft.rfft(even)[: (len(even) + 1) // 2] * (2 / len(even))


def _phases(coefficients: NDArray[np.complex128]) -> Floats:
    return np.asarray(-np.degrees(np.angle(coefficients)) % 360)


def harmonics(even: Floats) -> tuple[Harmonic, tuple[Harmonic, ...]]:
    """Return the first harmonic, which is the eccentricity, and the strongest orders in falling order of amplitude."""
    coefficients = _coefficients(even)
    if len(coefficients) < 2:
        return Harmonic(1, 0.0, 0.0), ()
    amplitudes = np.abs(coefficients)
    strong = np.flatnonzero(amplitudes[1:] >= np.sort(amplitudes[1:])[-STRONGEST_ORDERS:][0]) + 1
    orders = np.array([1, *strong[np.argsort(-amplitudes[strong], kind="stable")[:STRONGEST_ORDERS]]])
    peaks = _phases(coefficients[orders]) / orders
    first, *strongest = map(Harmonic, orders.tolist(), amplitudes[orders].tolist(), peaks.tolist())
    return first, tuple(strongest)


def moving_mean(angles: Floats, values: Floats, width: float, centres: Floats) -> Floats:
    """Return the mean over `width` degrees around each centre, weighted by angle and wrapping round at 360°."""
    inside = angles < angles[0] + 360
    x, y = np.append(angles[inside], angles[0] + 360), np.append(values[inside], values[0])
    offset = y.mean()
    area = np.concatenate([[0], np.cumsum(np.diff(x) * ((y[1:] + y[:-1]) / 2 - offset))])

    def area_to(angle: Floats) -> Floats:
        turned = angle - x[0]
        turns = np.floor(turned / 360)
        total: Floats = turns * area[-1] + np.interp(turned - 360 * turns + x[0], x, area)
        return total

    mean: Floats = offset + (area_to(centres + width / 2) - area_to(centres - width / 2)) / width
    return mean


def departure_from_typical_tooth(angles: Floats, ripple: Floats, teeth: int) -> Floats:
    """Return how far each reading lies from the median tooth at the same place in its pitch."""
    pitch = 360 / teeth
    per_tooth = max(4, -(-len(angles) // teeth))
    typical = medians(resample_evenly(angles, ripple, per_tooth * teeth).reshape(teeth, per_tooth))
    phases = np.linspace(0, pitch, per_tooth + 1)
    return np.asarray(np.abs(ripple - np.interp(angles % pitch, phases, np.append(typical, typical[0]))))


def find_nicks(angles: Floats, ripple: Floats, teeth: int) -> tuple[Nick, ...]:
    """Return the teeth that stand out from the typical tooth. `ripple` is the trace less its one-pitch moving mean.

    A tooth counts when its greatest departure from the median tooth is at least 2 µm, twice that of the other teeth,
    and six robust standard deviations above theirs.
    """
    pitch = 360 / teeth
    departure = departure_from_typical_tooth(angles, ripple, teeth)
    starts = np.searchsorted(angles, np.arange(teeth) * pitch)
    peaks = np.maximum.reduceat(departure, starts)
    usual = median(peaks)
    spread = 1.4826 * median(np.abs(peaks - usual))
    bounds = [*starts, len(angles)]
    detected: list[Nick] = []
    threshold = max(MIN_NICK_UM, 2 * usual, usual + 6 * spread)
    for tooth in sorted(np.flatnonzero(peaks > threshold), key=lambda tooth: -peaks[tooth]):
        angle = float(angles[bounds[tooth] + np.argmax(departure[bounds[tooth] : bounds[tooth + 1]])])
        # A nick lifts the moving mean for half a pitch each way, which shows in the neighbouring teeth.
        if all(abs((angle - nick.angle + 180) % 360 - 180) > 0.7 * pitch for nick in detected):
            detected.append(Nick(int(tooth) + 1, angle, float(peaks[tooth])))
    return tuple(sorted(detected, key=lambda nick: nick.tooth))
