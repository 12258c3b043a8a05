"""Simulated flanks of a gear with z = 37, m = 2, α = 20° and b = 18."""

import math
from dataclasses import replace

import numpy as np

from gearcert.domain.quantities import Family, Flank
from gearcert.domain.traces import FlankTrace, PitchReadings, TangentialTrace
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import specify
from support.specimens import DRAWING, TEETH, content, trace

BASE = 74 * math.cos(math.radians(20))
ROLL, FACE = np.linspace(7, 17, 501), np.linspace(0, 18, 501)  # the ranges are 9.2 and 16.2 mm long
FLANKS = replace(
    DRAWING,
    standard="ISO 1328-1:1995",
    grade=7,
    active_profile_diameter=math.hypot(BASE, 14),
    tip_diameter=math.hypot(BASE, 34),
)


def profile(flank, tooth, fall=4.0):
    """Straight, and falling by `fall` over the evaluation range."""
    return FlankTrace(Family.PROFILE, flank, tooth, ROLL, -fall * ROLL / 9.2)


def helix(flank, tooth, form=3.0):
    """Whole waves of a cosine, with no slope."""
    return FlankTrace(Family.HELIX, flank, tooth, FACE, form / 2 * np.cos(math.tau * (FACE - 0.9) / 5.4))


def pitch(flank, eccentricity=8.0):
    return PitchReadings(flank, eccentricity * np.sin(math.tau * np.arange(TEETH) / TEETH), cumulative=True)


def tangential(flank, eccentricity=9.0):
    plain = trace(eccentricity, 0)
    return TangentialTrace(flank, plain.angles, plain.values)


def whole(teeth=(1, 13, 25)):
    """A conforming gear's traces."""
    curves = [make(flank, tooth) for make in (profile, helix) for flank in Flank for tooth in teeth]
    return [*curves, *map(pitch, Flank)]


def but(traces, *others):
    """With `others` in place of the traces of their kind and tooth."""
    taken = {(other.kind, getattr(other, "tooth", None)) for other in others}
    return [found for found in traces if (found.kind, getattr(found, "tooth", None)) not in taken] + list(others)


def judged(traces, uncertainty=None, language="en", **stated):
    known = {
        (found.kind, quantity): uncertainty for found in traces for family in Family for quantity in family.quantities
    }
    evaluation = grade_traces(
        specify([replace(FLANKS, **stated)]), traces, uncertainties=known if uncertainty else None
    )
    plain = content(trace())
    source = replace(plain.sources[0], name="SN-000417.csv", kinds=tuple(dict.fromkeys(found.kind for found in traces)))
    return replace(plain, evaluation=evaluation, traces=tuple(traces), sources=(source,), language=language)
