"""F_i″ and f_i″ from a double-flank trace (ISO 1328-2:1997, 5.3 and 5.4), and F_i′ and f_i′ by the same method."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gearcert.analysis import diagnostics
from gearcert.analysis.clipping import check_not_clipped
from gearcert.analysis.diagnostics import Harmonic, Nick
from gearcert.analysis.quantiles import median, quantile
from gearcert.analysis.revolutions import OrderedTrace, Revolution, order_trace
from gearcert.analysis.sliding_window import fixed_window_ends, window_ends, window_ranges
from gearcert.common.remarks import Remark, remark
from gearcert.domain.gear import Gear
from gearcert.domain.traces import Floats, RadialTrace, TangentialTrace, check_plausible

ADVISED_SAMPLES_PER_PITCH = 20
ABSOLUTE_FROM_UM = 2000.0
"""A trace whose mean is above this records the centre distance itself, and not a deviation from it."""


@dataclass(frozen=True)
class ToothWindow:
    """The window of one pitch that decides f_i″. `start` is the angle turned since the start of its revolution."""

    start: float
    low_um: float
    high_um: float
    crosses_seam: bool

    @property
    def range_um(self) -> float:
        return self.high_um - self.low_um


@dataclass(frozen=True)
class RevolutionResult:
    """The extremes, the deciding pitch and the runout estimate of one revolution."""

    low_um: float
    high_um: float
    window: ToothWindow
    composite_runout_um: float

    @property
    def total_um(self) -> float:
        return self.high_um - self.low_um


@dataclass(frozen=True)
class CentreDistance:
    """The centre distance over the revolution that decides F_i″, where the trace records it and not a deviation."""

    mean_mm: float
    least_mm: float
    greatest_mm: float


@dataclass(frozen=True)
class CompositeResult:
    """The values of every revolution of a composite trace, with its diagnostics.

    The diagnostics are those of the revolution that decides F_i″, and the nicks those of the one that decides f_i″.
    Angles are counted from the start of the trace, and `tester_angle` converts them to the tester's.
    """

    samples: int
    start_angle: float
    direction: int
    revolutions: tuple[RevolutionResult, ...]
    total_revolution: int
    tooth_revolution: int
    mean_um: float
    eccentricity: Harmonic
    tooth_without_eccentricity_um: float
    orders: tuple[Harmonic, ...]
    nicks: tuple[Nick, ...]
    centre_distance: CentreDistance | None
    fixed_windows: bool = False
    """Whether the windows are fixed, one for each pitch from the tester's 0°, and do not slide."""

    @property
    def total_um(self) -> float:
        return self.revolutions[self.total_revolution].total_um

    @property
    def tooth_um(self) -> float:
        return self.revolutions[self.tooth_revolution].window.range_um

    @property
    def composite_runout_um(self) -> float:
        return max(revolution.composite_runout_um for revolution in self.revolutions)

    @property
    def total_spread_um(self) -> float:
        return self.total_um - min(revolution.total_um for revolution in self.revolutions)

    @property
    def tooth_spread_um(self) -> float:
        return self.tooth_um - min(revolution.window.range_um for revolution in self.revolutions)

    def tester_angle(self, turned: float) -> float:
        """Convert an angle turned since the start of the trace to the tester's own, from 0 to 360."""
        return (self.start_angle + self.direction * turned) % 360


def analyse_composite(
    trace: RadialTrace, teeth: int, *, tangential: bool = False, fixed_windows: bool = False
) -> tuple[CompositeResult, list[Remark]]:
    """Return the result and its warnings. Nothing is filtered, smoothed or dropped on the way to F_i″ and f_i″."""
    ordered = order_trace(trace.angles, trace.values, teeth)
    check_plausible(trace.values, "trace")
    check_not_clipped(trace, ordered)
    revolutions = [ordered.revolution(index) for index in range(ordered.count)]
    ends = [_pitch_ends(revolution.angles, ordered, fixed_windows) for revolution in revolutions]
    smooth = [_smoothed(revolution, ordered) for revolution in revolutions]
    results = [
        _analyse_revolution(*each, ordered, fixed_windows) for each in zip(revolutions, ends, smooth, strict=True)
    ]
    total_index = int(np.argmax([result.total_um for result in results]))
    tooth_index = int(np.argmax([result.window.range_um for result in results]))

    worst = revolutions[total_index]
    distinct = int(np.count_nonzero(np.diff(worst.angles[worst.angles < 360 - ordered.slack]))) + 1
    even = diagnostics.resample_evenly(worst.angles, worst.values, distinct)
    mean = float(even.mean())
    eccentricity, orders = diagnostics.harmonics(even - mean)
    centred = Revolution(worst.angles, worst.values - eccentricity.at(worst.angles), worst.own, worst.recorded)

    nicked = revolutions[tooth_index]
    ripple = nicked.values[: nicked.own] - smooth[tooth_index]

    centre_distance = None
    if mean > ABSOLUTE_FROM_UM and not tangential:
        centre_distance = CentreDistance(
            mean / 1000, results[total_index].low_um / 1000, results[total_index].high_um / 1000
        )
    result = CompositeResult(
        samples=len(trace.values),
        start_angle=ordered.start % 360,
        direction=ordered.direction,
        revolutions=tuple(results),
        total_revolution=total_index,
        tooth_revolution=tooth_index,
        mean_um=mean,
        eccentricity=eccentricity,
        tooth_without_eccentricity_um=_deciding_window(centred, ends[total_index], ordered, fixed_windows).range_um,
        orders=orders,
        nicks=diagnostics.find_nicks(nicked.angles[: nicked.own], ripple, teeth),
        centre_distance=centre_distance,
        fixed_windows=fixed_windows,
    )
    return result, list(_trace_warnings(result, ordered, revolutions[-1], "f_i′" if tangential else "f_i″"))


def on_reference_circle(trace: TangentialTrace, gear: Gear) -> RadialTrace:
    """Return a single-flank trace in µm, ready for the double-flank analysis (ISO 1328-1:1995, 3.4)."""
    return RadialTrace(trace.angles, trace.values * gear.d / 2000 if trace.in_microradians else trace.values)


def measure_overrun(trace: RadialTrace, result: CompositeResult, teeth: int) -> tuple[float, float, float] | None:
    """Return the angle recorded after the last whole revolution, and the total and tooth deviations that include it.

    These are the greatest ranges within 360° and within one pitch, among the windows that reach the overrun. Return
    None for an overrun of up to one pitch, which the last revolution's sliding windows already cover.
    """
    last = result.direction * (trace.angles[-1] - result.start_angle) % 360
    if min(last, 360 - last) < 90 / teeth:  # within a quarter pitch of a whole revolution
        return None
    ordered = order_trace(trace.angles, trace.values, teeth)
    end = 360 * ordered.count
    if ordered.turned[-1] <= end + (0 if result.fixed_windows else ordered.pitch) + ordered.slack:
        return None

    last_turn, last_pitch = np.searchsorted(ordered.turned, [end - 360, end - ordered.pitch])
    total = window_ranges(ordered.values[last_turn:], window_ends(ordered.turned[last_turn:], 360 + ordered.slack))
    pitch_ends = _pitch_ends(ordered.turned[last_pitch:], ordered, result.fixed_windows)
    tooth = window_ranges(ordered.values[last_pitch:], pitch_ends)
    return float(ordered.turned[-1] - end), float(total.max()), float(tooth.max())


def greatest_nick(trace: RadialTrace, teeth: int) -> float:
    """Return the greatest departure from the typical tooth in any revolution, even if it is too small to be listed."""
    ordered = order_trace(trace.angles, trace.values, teeth)
    greatest = 0.0
    for revolution in map(ordered.revolution, range(ordered.count)):
        ripple = revolution.values[: revolution.own] - _smoothed(revolution, ordered)
        departure = diagnostics.departure_from_typical_tooth(revolution.angles[: revolution.own], ripple, teeth)
        greatest = max(greatest, float(departure.max()))
    return greatest


def _pitch_ends(turned: Floats, ordered: OrderedTrace, fixed: bool) -> NDArray[np.intp]:
    """Return, for each sample, the index just past the window of one pitch that starts there or is fixed round it."""
    if fixed:
        return fixed_window_ends(ordered.fixed_window_of(turned))
    return window_ends(turned, ordered.pitch + ordered.slack)


def _smoothed(revolution: Revolution, ordered: OrderedTrace) -> Floats:
    """Return the revolution's moving mean over one pitch."""
    angles, values = revolution.angles[: revolution.own], revolution.values[: revolution.own]
    return diagnostics.moving_mean(angles, values, ordered.pitch, angles)


def _analyse_revolution(
    revolution: Revolution, ends: NDArray[np.intp], smooth: Floats, ordered: OrderedTrace, fixed: bool
) -> RevolutionResult:
    values = revolution.values[: revolution.own]
    return RevolutionResult(
        float(values.min()),
        float(values.max()),
        _deciding_window(revolution, ends, ordered, fixed),
        float(np.ptp(smooth)),
    )


def _deciding_window(revolution: Revolution, ends: NDArray[np.intp], ordered: OrderedTrace, fixed: bool) -> ToothWindow:
    """Return the window of one pitch in which the readings have the greatest range."""
    # A fixed window that starts with the reading at 360° is the next revolution's.
    starts = np.searchsorted(revolution.angles, 360 - ordered.slack) if fixed else revolution.own
    first = int(np.argmax(window_ranges(revolution.values, ends)[:starts]))
    inside = revolution.values[first : ends[first]]
    early, late = sorted([first + int(inside.argmin()), first + int(inside.argmax())])
    if fixed:
        start = ordered.fixed_window_start(ordered.fixed_window_of(revolution.angles)[first])
    else:  # Many windows hold these two extremes. Name the one that has them in its middle.
        start = (revolution.angles[early] + revolution.angles[late] - ordered.pitch) / 2
    return ToothWindow(float(start), float(inside.min()), float(inside.max()), early < revolution.recorded <= late)


def _closing_error(ordered: OrderedTrace) -> float:
    """Return how far the trace misses itself after its last whole revolution, or 0 if noise and slope explain it."""
    turned, values = ordered.turned, ordered.values
    usual_jump = quantile(np.abs(np.diff(values)), 0.99)
    again = turned >= 360 * ordered.count - ordered.slack
    if again.any():
        miss = abs(median(values[again] - np.interp(turned[again] - 360, turned, values)))
        return miss if miss > usual_jump else 0.0
    steps_short = (360 * ordered.count - turned[-1]) / ordered.step
    miss = abs(float(values[-1] - np.interp(360 * (ordered.count - 1), turned, values)))
    return miss if miss > usual_jump * (1 + steps_short) else 0.0


def _trace_warnings(result: CompositeResult, ordered: OrderedTrace, last: Revolution, symbol: str) -> Iterator[Remark]:
    """Yield the warnings about the quality of the trace. `symbol` is that of its tooth-to-tooth deviation."""
    per_pitch = ordered.pitch / ordered.step
    if per_pitch < ADVISED_SAMPLES_PER_PITCH * 0.995:
        yield remark(
            "The trace has {count:.1f} samples a pitch. Below {advised}, peaks between samples are missed.",
            count=per_pitch,
            advised=ADVISED_SAMPLES_PER_PITCH,
        )
    miss = _closing_error(ordered)
    if miss > max(0.5, 0.05 * result.total_um):
        yield remark("The trace does not close: after one revolution it is {miss:.1f} µm from its start.", miss=miss)
    if result.revolutions[result.tooth_revolution].window.crosses_seam:
        yield remark(
            "The window that decides {symbol} crosses the seam where the end of the trace joins its start.",
            symbol=symbol,
        )

    # What was recorded after the last whole revolution is not graded, but must not hide something worse.
    beyond = ordered.turned > 360 * ordered.count + ordered.slack
    if beyond.any():
        together = np.concatenate([last.values[: last.own], ordered.values[beyond]])
        ends = _pitch_ends(ordered.turned[beyond], ordered, result.fixed_windows)
        tooth = float(window_ranges(ordered.values[beyond], ends).max())
        if np.ptp(together) > 1.1 * result.total_um or tooth > 1.2 * result.tooth_um:
            yield remark(
                "The {angle:.0f}° recorded after the last whole revolution deviate more than the graded ones.",
                angle=float(ordered.turned[-1] - 360 * ordered.count),
            )
