import pytest

from gearcert.common.errors import InputError
from gearcert.domain.quantities import Family, Quantity
from gearcert.grading.decision import Rule
from gearcert.grading.inspection import grade_exports
from gearcert.grading.specification import specify
from gearcert.readers import Entry, Profile, read_export
from gearcert.readers.header.fields import interpret
from gearcert.readers.header.vocabulary import field_key
from support.exports import composite, header, runout

OF_1975, OF_1995, OF_1997 = "ISO 1328:1975", "ISO 1328-1:1995", "ISO 1328-2:1997"
OF_2013, OF_2020 = "ISO 1328-1:2013", "ISO 1328-2:2020"


def statement(text, profile=None):
    """Fields as `label=value`, with bars between them."""
    return interpret([Entry(*field.rsplit("=", 1)) for field in text.split("|") if field], profile)


def drawing(text):
    return statement(f"Teeth=40|Normal module=2|Face width=20|{text}").drawing


def binding(*drawings):
    return [each for each in specify(drawings).requirements if each.binding]


def graded(*drawings):
    return {(each.standard, each.grade) for each in binding(*drawings)}


def asked(text, quantity):
    found = [each for each in binding(drawing(text)) if each.quantity == quantity]
    return [each.limit_um or each.grade for each in sorted(found, key=lambda each: (each.sector or 0, each.flank))]


@pytest.mark.parametrize("field", ["Standard", "Required grade"])
@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("ISO 1328-2 grade 7", {(OF_1997, 7)}),
        ("7 ISO 1328-2:1997", {(OF_1997, 7)}),
        ("BS ISO 1328–2:1997(E), Qualität 7", {(OF_1997, 7)}),
        ("R41", {(OF_2020, 41)}),
        ("ISO 1328-2 R41", {(OF_2020, 41)}),
        ("ISO 1328-2:2020 class R41", {(OF_2020, 41)}),
        ("ISO 1328-2:2020, R41", {(OF_2020, 41)}),
        ("6 FL", {(OF_1975, 6)}),
        ("ISO-6 FL", {(OF_1975, 6)}),
        ("ISO 1328 6FL", {(OF_1975, 6)}),
        ("ISO 1328-1:1995 Q7", {(OF_1995, 7)}),
        ("ISO 1328:1995 grade 7", {(OF_1995, 7)}),
        ("ISO 1328-1 grade 12", {(OF_1995, 12)}),
        ("ISO 1328-1:2013 A6", {(OF_2013, 6)}),
        ("DIN ISO 1328-1:2018-03 Klasse 6", {(OF_2013, 6)}),
        ("ISO 1328-1:2013 class 6; ISO 1328-2:2020 R41", {(OF_2013, 6), (OF_2020, 41)}),
        ("ISO 1328-1:1995 grade 6, ISO 1328-2 grade 8", {(OF_1995, 6), (OF_1997, 8)}),
    ],
)
def test_a_designation_is_read_as_drawings_spell_it(field, text, meant):
    assert graded(drawing(f"{field}={text}")) == meant


@pytest.mark.parametrize(
    ("standard", "grade", "meant"),
    [
        ("ISO 1328-2", "7", {(OF_1997, 7)}),
        ("ISO 1328-2", "41", {(OF_2020, 41)}),
        (OF_1995, "ISO 1328-1 grade 7", {(OF_1995, 7)}),
        (f"{OF_1995}; {OF_1997}", "7", {(OF_1995, 7), (OF_1997, 7)}),
        (f"{OF_1995}; {OF_1997}", "6; 8", {(OF_1995, 6), (OF_1997, 8)}),
        (f"{OF_2020}; {OF_2013}", "6; R41", {(OF_2013, 6), (OF_2020, 41)}),
    ],
)
def test_the_standard_and_the_grade_may_share_a_designation(standard, grade, meant):
    assert graded(drawing(f"Standard={standard}|Required grade={grade}")) == meant


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Standard=ISO 1328-1 grade 7", f"{OF_1995} or {OF_2013}"),
        ("Standard=ISO 1328 grade 7", f"{OF_1997}, {OF_1995}, {OF_1975} or {OF_2013}"),
        ("Standard=ISO 1328-2", f"{OF_1997} or {OF_2020}"),
        (f"Standard={OF_1997}|Grade=R41", "not a grade of"),
        (f"Standard={OF_1995} 6 FL", "has a grade of ISO 1328:1975"),
        (f"Standard={OF_1995} grade 6|Grade=7", "contradicts"),
        ("Grade=A6", "not a grade of the standard"),
        ("Grade=good", "not a grade"),
        ("Standard=6 fl", "thickness letters"),
        ("Standard=DIN 3962|Grade=7", "no grades of"),
        ("Standard=DIN 3962 Q7|Runout limit=20", "no grades of"),
        ("Standard=AGMA 2000-A88|Runout grade=9", "no grades of"),
        ("Standard=ISO 1382-1:1995", "not a standard or grade"),
        ("Standard=IS0 1328-1:1995", "not a standard or grade"),
        ("Standard=1328-1", "not a standard or grade"),
        ("Standard=ISO 1328-1:1997", "not known"),
        (f"Standard={OF_2013}-11", "not a standard or grade"),
        ("Grade=R41|Runout grade=7", f"no limits for runout.*{OF_2013}"),
        ("Pitch grade=7", f"no limits for pitch.*{OF_1995}"),
        (f"Standard={OF_2013}; {OF_1997}|Runout grade=7", f"could be of {OF_2013} or {OF_1997}"),
        (f"Grade=7|F_i″ standard={OF_1975}", "its grade is stated for"),
        (f"Standard={OF_1995}|Non-working flank grade=9", "working flank is not stated"),
        (f"Standard={OF_1995}|Group I grade=6", "no limits for group I"),
        (f"Standard={OF_1995}|Fp40 limit=9", "no sector of 40"),
        ("Runout left limit=9", "not measured by flank"),
        ("FP limit=9", "could be"),
        ("FI' limit=9", "could be"),
        ("Guard band=11", "from 0 to 10"),
        ("Tip relief=-4", "negative"),
    ],
)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        specify([drawing(text)])


@pytest.mark.parametrize(
    ("first", "second", "meant"),
    [
        ("Grade=7", f"Standard={OF_1995}", {(OF_1995, 7)}),
        (f"Standard={OF_1995}", "Grade=7", {(OF_1995, 7)}),
        ("Standard=ISO 1328-1 grade 7", f"Standard={OF_2013}", {(OF_2013, 7)}),
        ("Grade=7", "Standard=ISO 1328-2", {(OF_1997, 7)}),
        (f"Standard={OF_1975}", f"Standard={OF_1997}|Grade=7", {(OF_1997, 7)}),
        (f"Standard={OF_2013}|Grade=6", f"Standard={OF_1997}|Grade=7|Runout grade=8", {(OF_2013, 6), (OF_1997, 8)}),
        (f"Runout standard={OF_2013}", f"Runout grade={OF_1997} grade 8", {(OF_1997, 8)}),
        ("Runout grade=6", f"Runout grade={OF_2013} class 8", {(OF_2013, 6)}),
        ("Grade=R41", "Grade=6 FL", {(OF_2020, 41)}),
    ],
)
def test_a_grade_from_another_source_never_changes_its_edition(first, second, meant):
    assert graded(drawing(first).over(drawing(second))) == meant


def test_one_files_edition_does_not_take_over_another_files_grade():
    assert graded(drawing(f"Standard={OF_1995}|Grade=9"), drawing("Grade=7")) == {(OF_1995, 9), (OF_1997, 7)}


def test_a_bare_grade_of_1995_requires_its_five_quantities_on_both_flanks():
    found = binding(drawing(f"Standard={OF_1995}|Grade=7"))
    assert len(found) == 10
    assert {each.quantity.symbol for each in found} == {"f_pt", "F_pk", "F_p", "F_α", "F_β"}


@pytest.mark.parametrize(
    ("text", "quantity", "left_and_right"),
    [
        ("Pitch grade=5", "total_pitch", [5, 5]),
        ("Pitch grade=5", "profile_total", [7, 7]),
        ("Pitch grade=5|Fp limit=30", "total_pitch", [30, 30]),
        ("Pitch grade=5|Pitch right grade=9", "total_pitch", [5, 9]),
        ("Fp limit=30|Fp limit (left flank)=40", "total_pitch", [40, 30]),
        ("fp limit=9", "single_pitch", [9, 9]),
        ("Right flank grade=9", "helix_total", [7, 9]),
        ("Working flank=right|Non-working flank grade=9", "helix_total", [9, 7]),
        ("Working flank=right", "helix_total", [7, 7]),
        ("Pitch grade=8|Left flank grade=5", "total_pitch", [8, 5, 8]),
        ("Tangential composite grade=6", "tooth_tangential_composite", [6, 6]),
        ("Fp3 limit (µm)=12", "sector_pitch", [7, 7, 12, 12]),
        ("Sector pitch k=3 grade=6", "sector_pitch", [7, 7, 6, 6]),
        ("Fpk limit (k=5)=25", "sector_pitch", [25, 25]),
        (f"Profile grade=6|Profile standard={OF_2013}", "profile_form", [6, 6]),
    ],
)
def test_the_narrower_word_overrules_the_wider(text, quantity, left_and_right):
    assert asked(f"Standard={OF_1995}|Grade=7|{text}", quantity) == left_and_right


def test_a_grade_for_the_working_flank_alone_asks_nothing_of_the_other():
    found = binding(drawing(f"Standard={OF_1995}|Working flank=left|Working flank grade=6"))
    assert [each.flank for each in found] == ["left"] * 5


def test_a_quantity_takes_the_one_named_edition_that_has_it():
    assert graded(drawing(f"Standard=R41; {OF_2013}|Runout grade=6")) == {(OF_2020, 41), (OF_2013, 6)}
    assert graded(drawing("Grade=R41|Runout grade=ISO 1328-1 class 6")) == {(OF_2020, 41), (OF_2013, 6)}


def test_a_group_of_1975_has_its_own_grade_and_keeps_its_choice():
    found = {each.quantity: each for each in binding(drawing("Grade=6 FL|Group II grade=5"))}
    assert [(found[name].grade, found[name].any_of) for name in ("runout", "single_pitch")] == [(6, "I"), (5, "II")]
    assert found["helix_total"].where_measured


def verdict(text, *tables):
    exports = [read_export((header(grade=None) + table).encode()) for table in tables]
    return grade_exports(exports, part=statement(text).drawing).evaluation.verdict


def test_a_choice_is_served_by_any_member_and_a_named_quantity_is_always_required():
    trace = composite()
    assert verdict("Grade=9 FL", trace) == "conforming"
    assert verdict("Grade=9 FL", runout(1)) == "incomplete"
    assert verdict("Grade=9 FL|Runout grade=9", trace) == "incomplete"
    assert verdict("Grade=9 FL|Helix grade=9|Face width=20", trace) == "incomplete"
    assert verdict("Grade=9 FL|F_i″ limit=50|f_i″ limit=20", trace) == "conforming"


def test_thickness_letters_are_noted_and_only_1975_has_them():
    [note] = specify([drawing("Grade=6 FL")]).notes
    assert (note.values["letters"], "not inspected" in str(note)) == ("FL", True)
    with pytest.raises(InputError, match="no thickness letters"):
        specify([drawing("Grade=6|Thickness letters=FL")])


def test_an_own_rule_keeps_its_name_and_judges_by_its_limits():
    text = "Standard=WN 12 & DIN 3963|Runout limit=20"
    assert graded(drawing(text)) == {("WN 12 & DIN 3963", None)}
    assert [verdict(text, runout(half)) for half in (9, 11)] == ["conforming", "nonconforming"]


def test_a_testers_own_labels_keep_symbols_apart():
    profile = Profile(keys={"total_pitch_limit": "Fp max", "total_radial_composite_limit": "Fi'' max"})
    assert profile.key_of("Fp MAX (µm)") == field_key("total_pitch_limit")
    others = [profile.key_of(label).quantity for label in ("fp max", "Fi' max")]
    assert others == ["single_pitch", "total_tangential_composite"]


def test_the_testers_uncertainty_overrules_the_files_and_a_quantitys_its_familys():
    text = "Fp uncertainty (mm)=0.002|Pitch uncertainty=1|Fi'' uncertainty (µm)=3|Runout uncertainty (k=2)=4"
    found = statement(text, Profile(uncertainty={"radial_composite": 1.5})).header.uncertainties
    expected = dict.fromkeys(Family.PITCH.quantities, 1) | dict.fromkeys(Family.RADIAL_COMPOSITE.quantities, 1.5)
    assert found == expected | {Quantity.TOTAL_PITCH: 2, Quantity.RUNOUT: 4}


@pytest.mark.parametrize("stated", [{"pich": 1}, {"pitch": 0}, {"pitch": float("nan")}])
def test_a_wrong_uncertainty_in_a_profile_is_refused(stated):
    with pytest.raises(InputError, match=r"^uncertainty"):
        Profile(uncertainty=stated)


def test_the_design_and_the_agreements_reach_the_specification():
    text = "Tip relief (mm)=0.012|Tip relief diameter=3.25 in|Decision rule=Guarded|Guard band=2 U|Sprache=Deutsch"
    found = specify([drawing(text)])
    assert (found.design.tip_relief, found.design.tip_relief_diameter) == pytest.approx((12, 82.55))
    assert (found.decision.rule, found.decision.guard_band, found.language) == (Rule.GUARDED, 2, "de")


def test_a_part_given_by_diametral_pitch_is_printed_in_inches_unless_it_says_otherwise():
    texts = "DP=16", "DP=16|Output units=metric", "mn=2|Output units=inch", "mn=2"
    assert [statement(text).drawing.inches for text in texts] == [True, False, True, None]
