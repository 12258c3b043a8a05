import io

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from gearcert.domain.tester_result import stated_rejection
from gearcert.readers import Profile, read_export
from gearcert.readers.suggestion import suggest
from support.exports import HEADER, composite, good, header
from support.instruments import judged, lvm, mka, rows_of, tdms, xlsx
from support.plant import gearcert

CLEAN = judged(good().encode())


def doubt(data, path="", supplied=None, **profile):
    data = data.encode() if isinstance(data, str) else data
    return stated_rejection(read_export(data, Profile(**profile), path, supplied=supplied).header.other)


def with_column(title, usual, once):
    _, titles, *rows = composite().splitlines()
    rows = [f"{row},{once if index == 500 else usual}" for index, row in enumerate(rows)]
    return "\n".join([header(), f"{titles},{title}", *rows, ""])


PLACES = [
    "Result,{}",
    "Result: {}",
    "# Ergebnis = {}",
    "Result;{}",
    "Result,,{}",
    "Result {}",
    "Result\n{}",
    "Result,{}\nResult,OK",
    "Result,OK\nResult,{}",
    "Result,OK,Result,{}",
    "Operator,Ann,Result,{}",
    "Operator: Ann   Result: {}",
    "Result,{},Operator,Ann",
    "Checked by,NG,Result,{}",
    "Fi'' (µm),23.4,{}",
    "Fi'' (µm),23.4,µm,{}",
    "Size,{}\nSize,12",
    "Quantity,Actual,Result\nFi'',23.4,OK\nfi'',8.1,{}",
    "Quantity,Result,Limit\nFi'',OK,40\nfi'',{},12",
    "Result,Quantity,Actual\nOK,Fi'',23.4\n{},fi'',8.1",
    "No,Actual,Limit,Result\n1,23.4,40,OK\n2,8.1,12,{}\n3,1.0,2,OK",
    "Part number,Serial number,Lot,Result\nG-1,SN-1,L-1,{}",
    "".join(f"Note {n},x\n" for n in range(250)) + "Result,{}",
    "Remark," + "long " * 60 + ",Result,{}",
]


@pytest.mark.parametrize("lines", PLACES, ids=lambda lines: lines[:50])
def test_the_verdict_is_found_wherever_it_stands(lines):
    for word, is_in_doubt in (("NG", True), ("NOK", True), ("OK", False)):
        block = lines.format(word) + "\n"
        for text in (block + "\n" + good(), header() + "\n" + block + composite(), good() + "\n" + block):
            assert bool(doubt(text)) is is_in_doubt, (word, text[:60])
        assert bool(doubt(xlsx(rows_of(good()), rows_of(block)))) is is_in_doubt


@pytest.mark.parametrize(
    "line",
    ["REJECT", "*** NOK ***", "Size REJECT", "Fi'' 23.4 NOK 20", "Lot,L-1,NOK", "NOK,Fi'',23.4", "Gear rejected"],
)
def test_an_unmistakable_word_needs_no_label(line):
    assert doubt(f"{line}\n{good()}")
    assert doubt(good() + line)


@pytest.mark.parametrize(
    "lines",
    ["Customer,NOK", "Operator,Nok", "Checked by,NG", "Test result report", "Results", "Result,", "NOK,0",
     "Result,OK\nResult,PASS", "Quantity,Result,Limit\nFi'',27.2,40", "Result,Actual,Unit\nFi'',27.2,µm",
     "Total,OK,NOK\n100,98,2", "Result,OK\nChecked by,NG", "Operator,Ann,Result,OK\nRoom,20,Humidity,40"],
)  # fmt: skip
def test_a_sound_gear_is_not_stopped(lines):
    assert doubt(f"{good()}\n{lines}\n") is None


def test_a_rejection_changes_no_result():
    assert judged(good(result="NOK").encode()) == CLEAN


def test_one_row_of_the_readings_is_enough():
    assert doubt(with_column("Result", "OK", "Marginal")) == "Result: Marginal"
    assert doubt(with_column("Flag", "OK", "NOK")) == "Flag: NOK"
    assert doubt(with_column("Result", "OK", "OK")) is None
    assert doubt(with_column("Checked by", "NG", "NG")) is None
    assert doubt(with_column("Result", "NOK", "NOK"), ignore_labels=("Result",)) is None


def test_a_verdict_right_above_untitled_readings_is_no_title():
    rows = composite().split("\n", 2)[2]
    assert doubt(header(result="NG") + rows, columns={"angle": 1, "composite": 2}, unit="µm") == "Result: NG"


def test_skipped_lines_still_count():
    assert doubt("Result,NOK\n" + good(), skip_lines=1) == "Result: NOK"


def test_a_profile_names_the_label():
    keys = {"result": "QS"}
    assert doubt(good(qs="B"), keys=keys) == "Result (Qs): B"
    assert doubt(good(qs="B")) is None
    assert doubt(good(qs="i.O.", result="see sheet"), keys=keys) is None
    assert doubt(good(qs="i.O.", result="NOK"), keys=keys) == "Result: NOK"
    assert doubt(good(), "a_NG.csv", path_pattern=r"_(?P<result>\w+)\.csv") == "result: NG"


def test_a_profile_ignores_only_the_labels_that_it_lists():
    assert doubt(good(result="NOK"), ignore_labels=("result",)) is None
    assert doubt(good(result="NOK", size="REJECT"), ignore_labels=("result",)) == "Size: REJECT"
    assert doubt(good() + "\nQuantity,Actual,Result\nFi'',23.4,NOK\n", ignore_labels=("Result",)) is None


def test_nothing_that_is_supplied_erases_a_rejection():
    assert doubt(good(result="NOK"), supplied={"Result": "OK"}) == "Result (2): NOK"
    assert doubt(good(serial="SN-1,NOK"), supplied={"Serial number": "SN-2"})
    assert doubt(good(grade="NOK"), supplied={"Required grade": "7"})


@pytest.mark.parametrize(("word", "is_in_doubt"), [("NOK", True), ("OK", False)])
def test_the_instruments_formats_give_their_verdict(word, is_in_doubt):
    with TdmsWriter(summary := io.BytesIO()) as writer:
        writer.write_segment([ChannelObject("Summary", "Result", np.array(["OK", "OK", word]))])
    files = [
        lvm(fields=HEADER | {"Result": word}),
        lvm(channel_lines=[f"Result\tOK\t{word}"]),
        lvm(channel_lines=["***Start_Special***", f"Result\t{word}", "***End_Special***"]),
        lvm()[:-2] + f"\t{word}\r\n".encode(),
        tdms(fields=HEADER | {"Result": word}),
        tdms(fields=HEADER | {"Passed": not is_in_doubt}),
        tdms(fields=HEADER | {"Description": f"Lot: L-1; Size: {word}"}),
        tdms(properties={"Result": word}),
        tdms() + summary.getvalue(),
        mka(codes={10: f"Ergebnis..: {word}"}),
        mka(codes={190: f"Bewertung..: {word}"}),
    ]
    assert [bool(doubt(file)) for file in files] == [is_in_doubt] * len(files)


def test_the_suggestion_shows_the_verdict_as_understood():
    fields = suggest((good(ergebnis="i.O.") + "\nLot,L-1,Size,NOK\n").encode(), "a.csv", Profile()).fields
    assert ("Ergebnis", "i.O.", "result") in fields
    assert any("NOK" in value and key == "result" for _, value, key in fields)


def test_evaluate_warns_on_standard_error_alone(tmp_path):
    (tmp_path / "a.csv").write_text(good(result="NOK"), encoding="utf-8")
    run = gearcert("evaluate", tmp_path / "a.csv", "--json")
    assert run.returncode == 0
    assert "Result: NOK" in run.stderr
    assert "NOK" not in run.stdout
