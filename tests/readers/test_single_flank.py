"""A single-flank trace is not led to be graded as a double-flank one, and each flank may have its own angles."""

import pytest

from gearcert import InputError
from gearcert.domain.method import MethodVersion
from gearcert.readers import Profile, read_export
from gearcert.readers.suggestion import suggest
from support.exports import composite, header, wave

COLUMNS = {"angle_left": "X1", "tangential_left": "Y1", "angle_right": "X2", "tangential_right": "Y2"}


def both_flanks(titles):
    """The right flank's angles are a quarter of a degree on."""
    rows = "".join(f"{i / 2},{value:.3f},{i / 2 + 0.25},{value / 2:.3f}\n" for i, value in enumerate(wave()))
    return f"{header()}\n{titles}\n{rows}".encode()


def first_angles(data, method=MethodVersion.V2, **settings):
    return {trace.flank: trace.angles[0] for trace in read_export(data, Profile(**settings), method=method).traces}


@pytest.mark.parametrize(
    ("titles", "columns"),
    [
        ("Angle left (deg),Transmission error left,Angle right (deg),Transmission error right", {}),
        ("Winkel links,Drehabweichung links,Winkel rechts,Drehabweichung rechts", {}),
        ("Roll angle left,Transmission error left,Roll angle right,Transmission error right", {}),
        ("Angle,Transmission error left,Angle,Transmission error right", {}),
        ("Angle,Transmission error left,Angle right,Transmission error right", {}),
        ("X1,Y1,X2,Y2", COLUMNS),
        ("X1,Y1,X2,Y2", {"angle": 1, "tangential_left": 2, "angle_right": 3, "tangential_right": 4}),
    ],
)
def test_each_flank_may_have_its_own_angles(titles, columns):
    assert first_angles(both_flanks(titles), unit="um", columns=columns) == {"left": 0, "right": 0.25}


def test_a_flank_whose_named_angles_are_missing_does_not_take_the_others():
    with pytest.raises(InputError, match=r'no column "X2".*columns.angle_right'):
        first_angles(both_flanks("Angle,Y1,Pos,Y2"), unit="um", columns=COLUMNS | {"angle_left": "Angle"})


def test_the_first_method_still_gives_both_flanks_the_same_angles():
    data = both_flanks("Angle,Transmission error left,Angle right,Transmission error right")
    assert first_angles(data, MethodVersion.V1, unit="um") == {"left": 0, "right": 0}


def one_trace(titles, before=""):
    return f"{before}\n{header()}{composite()}".replace("Angle (deg),Centre distance deviation (µm)", titles).encode()


@pytest.mark.parametrize(
    "data",
    [
        both_flanks("X1,Y1,X2,Y2"),
        one_trace("Pos,CWResult"),
        one_trace("Pos,TE (um)"),
        one_trace("Pos,Signal (µrad)"),
        one_trace("Pos,Signal", "---SFT---"),
        one_trace("Pos,Signal", "Fi' (um),19.0"),
        one_trace("Angle (deg),Deviation (µm)", "Test,Single flank"),
    ],
    ids=range(7),
)
def test_suggest_asks_which_test_it_is(data):
    found = suggest(data, "a.csv", Profile())
    assert "single-flank or double-flank?" in found.doubts[0]
    assert {"columns.tangential_left", "columns.composite"} <= {question.key for question in found.questions}
    assert not any(key.startswith("columns.") for key in found.settings)


def test_suggest_offers_each_flanks_columns_and_asks_no_more_once_they_are_named():
    data = both_flanks("X1,Y1,X2,Y2")
    asked = {question.key: question.example for question in suggest(data, "a.csv", Profile()).questions}
    assert asked.items() >= {(f"columns.{role}", title) for role, title in COLUMNS.items()}
    found = suggest(data, "a.csv", Profile(columns=COLUMNS, unit="um"))
    assert (found.doubts, found.questions) == ([], [])


def test_suggest_says_when_it_only_assumes_a_double_flank_test():
    assumed = suggest(one_trace("Pos,Signal", "Fi'' (um),19.0"), "a.csv", Profile())
    assert (assumed.doubts, "columns.tangential_left" in assumed.assumptions[0]) == ([], True)
    named = suggest(one_trace("Angle (deg),Centre distance (µm)", "Direction,CW"), "a.csv", Profile())
    assert (named.doubts, named.assumptions) == ([], [])
