"""Every family of measurement is known to every layer. Whoever adds one is told here what it still lacks."""

from dataclasses import replace

import pytest

from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES, Family, Flank
from gearcert.domain.traces import measured_traces
from gearcert.grading.families import METHODS
from gearcert.rendering.figures import CHARTS, charts
from gearcert.rendering.notation import Notation
from gearcert.store.codec import dump_traces, load_traces
from gearcert.web.plots import PLOTS, plots
from support.flank_specimens import helix, judged, pitch, profile, tangential
from support.specimens import readings, trace

SPECIMENS = {
    Family.RADIAL_COMPOSITE: trace(),
    Family.RUNOUT: readings(),
    Family.PITCH: pitch(Flank.LEFT),
    Family.PROFILE: profile(Flank.LEFT, 1),
    Family.HELIX: helix(Flank.LEFT, 1),
    Family.TANGENTIAL_COMPOSITE: tangential(Flank.LEFT),
}


@pytest.mark.parametrize("table", [METHODS, CHARTS, PLOTS, SPECIMENS], ids=["METHODS", "CHARTS", "PLOTS", "SPECIMENS"])
def test_each_table_has_an_entry_for_every_family(table):
    assert set(table) == set(Family)


@pytest.mark.parametrize("family", Family)
def test_a_trace_of_each_family_is_stored_graded_charted_and_plotted(family):
    (stored,) = measured_traces(load_traces(dump_traces([SPECIMENS[family]])))
    assert stored.family is family
    assert stored.kind == (f"{family}_left" if family.per_flank else family)

    content = judged([stored])
    measured = [line for line in content.evaluation.characteristics if line.value_um is not None]
    assert family.label
    assert {line.quantity for line in measured} == set(family.quantities) - set(DIAGNOSTIC_QUANTITIES) != set()
    assert {(line.flank is not None, line.tooth is not None) for line in measured} == {
        (family.per_flank, family.per_tooth)
    }
    assert charts(replace(content, number=None), "A4", Notation())
    assert list(plots(content.evaluation, content.traces))


def test_the_browser_shows_rolled_traces_first_and_in_the_order_given():
    content = judged([helix(Flank.LEFT, 1), tangential(Flank.RIGHT), readings(), trace(), tangential(Flank.LEFT)])
    titles = [plot["title"] for plot in plots(content.evaluation, content.traces) if "spectrum" not in plot["title"]]
    assert titles == [
        "Tangential composite, right flank",
        "Radial composite",
        "Tangential composite, left flank",
        "Runout",
        "Helix, left flank",
    ]
