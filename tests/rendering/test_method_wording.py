"""A page describes the method that was applied, and no other."""

import numpy as np
import pytest

from gearcert.domain.quantities import Flank
from gearcert.domain.traces import PitchReadings
from gearcert.rendering.lot import sections
from support.flank_specimens import judged, pitch, tangential
from support.specimens import TEETH, says, trace


@pytest.mark.parametrize(
    ("language", "fixed", "sliding"), [("en", "fixed windows", "slid"), ("de", "festen Fenstern", "gleitend")]
)
def test_fixed_windows_are_printed_in_place_of_the_sliding_one(renderer, language, fixed, sliding):
    pdf = renderer.render(judged([trace(), tangential(Flank.LEFT)], language=language, fixed_tooth_windows=True))
    assert says(pdf, fixed)
    assert not says(pdf, sliding)


def test_a_sector_by_2013_is_not_called_a_difference_across_it(renderer):
    pdf = renderer.render(judged(list(map(pitch, Flank)), standard="ISO 1328-1:2013"))
    assert says(pdf, "the range inside any sector")
    assert not says(pdf, "across k pitches")


def test_gears_with_different_deciding_sectors_share_a_section_of_their_lot():
    def gear(order):
        wave = 3 * np.sin(2 * np.pi * order * np.arange(TEETH) / TEETH)
        return judged([PitchReadings(flank, wave, cumulative=True) for flank in Flank], standard="ISO 1328:1975")

    gears = [gear(1), gear(6)]
    first, second = ({line.sector for line in each.evaluation.characteristics} for each in gears)
    assert first != second
    assert len(sections(gears)) == 1
