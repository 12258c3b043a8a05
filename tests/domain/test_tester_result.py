import pytest

from gearcert.domain.tester_result import stated_rejection

LABELS = ["Result", "RESULT:", "Test result", "Overall_Result", "Verdict", "Disposition", "Pass/Fail", "OK/NG"]
LABELS += ["Ergebnis", "Prüfergebnis", "Pruefergebnis", "Gesamtergebnis", "Bewertung", "Ergebnis der Prüfung"]
UNMISTAKABLE = ["REJECT", "rejected", "NOK", "n.o.k.", "N/OK", "n.i.O.", "N. I. O.", "niO", "Fail", "*** FAILED ***"]
UNMISTAKABLE += ["Ausschuss", "Ausschuß", "Nacharbeit", "not OK", "nicht i.O.", "nicht in Ordnung", "No-Go", "Scrap"]
UNMISTAKABLE += ["out of tolerance", "non-conforming", "23.4, NOK", "23.4 µm nok", "FAIL - nick", "NOK (size)"]


@pytest.mark.parametrize("label", LABELS)
def test_the_verdict_has_its_usual_names(label):
    assert stated_rejection({label: "NG"}) == f"{label}: NG"
    assert stated_rejection({label: "Marginal"})
    assert stated_rejection({label: "OK"}) is None


@pytest.mark.parametrize("word", UNMISTAKABLE)
def test_an_unmistakable_rejection_counts_under_any_label(word):
    assert all(stated_rejection({label: word}) for label in ("Result", "Status", "Size", "Station 2"))


@pytest.mark.parametrize(
    "value",
    ["OK", "o.k.", "PASS", "Passed", "i.O.", "in Ordnung", "ACCEPT", "gut", "Go", "true", "Teil i.O.", "✓", "OK (23.4)",
     "", " ", "-", "n/a", "23.4", "23,4 µm", "-1.2e-3", "23.4, µm, OK", "OK, Checked by, NG", "OK Operator: Ann"],
)  # fmt: skip
def test_an_acceptance_a_number_or_nothing_raises_no_doubt(value):
    assert stated_rejection({"Result": value}) is None


@pytest.mark.parametrize(
    "value",
    ["F", "no", "?", "OK?", "!OK", "✗", "E17", "不合格", "брак", "bedingt i.O.", "OK, with deviation", "OK/NOK",
     "OK, NOK", "OK, NG, 3", "23.4, high", "OK, Size, NG", "OK Size: NOK"],
)  # fmt: skip
def test_a_verdict_that_is_not_known_to_accept_is_in_doubt(value):
    assert stated_rejection({"Result": value})


@pytest.mark.parametrize(
    ("label", "value"),
    [("Status", "NG"), ("Size", "oversize"), ("Fi'' (µm)", "23.4, NG"), ("Passed", "no"), ("Reject", "yes")],
)
def test_a_short_word_counts_where_it_can_only_be_a_verdict(label, value):
    assert stated_rejection({label: value})


@pytest.mark.parametrize(
    ("label", "value"),
    [("Checked by", "NG"), ("Status", "Completed"), ("Mode", "Pass/Fail"), ("Legend", "i.O./n.i.O."), ("Pass", "2"),
     ("Comment", "retest after NOK"), ("Reject", "0"), ("Reject limit", "30"), ("Result file", "C:/out/a.csv"),
     ("Operation", "Rework"), ("Seal", "NOK Corporation"), ("Good", "98, Reject, 0"), ("Print results", "no")],
)  # fmt: skip
def test_other_fields_raise_no_doubt(label, value):
    assert stated_rejection({label: value}) is None


def test_an_acceptance_does_not_outweigh_a_rejection():
    assert stated_rejection({"Size": "REJECT", "Result": "OK", "Nick": "NOK"}) == "Size: REJECT; Nick: NOK"
