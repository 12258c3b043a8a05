"""A changed openpyxl or npTDMS is the installation's fault, and each guard on their internals fires as they are."""

import io
import logging
import struct
import sys
import threading
import zipfile
from importlib.metadata import version
from pathlib import Path

import nptdms
import numpy as np
import openpyxl
import pytest
from nptdms import scaling, tdms_segment, types
from nptdms.reader import TdmsReader
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.chart import BarChart
from openpyxl.reader import excel
from openpyxl.reader.workbook import WorkbookParser
from openpyxl.worksheet._read_only import ReadOnlyWorksheet

from gearcert import InputError, cli
from gearcert.common.errors import SiteError
from gearcert.readers import Profile, Reader, limits, plugins, read_export
from gearcert.readers.formats.excel.workbook import check_openpyxl, worksheets
from gearcert.readers.formats.labview import tdms_file
from gearcert.readers.formats.labview.tdms_self_test import check_nptdms
from gearcert.readers.formats.libraries import NPTDMS, OPENPYXL
from support.exports import good
from support.instruments import groups, judged, repacked, rows_of, tdms, xlsx

CLEAN = judged(good().encode())
WORKBOOK = xlsx(rows_of(good()))
TDMS = tdms()
UNKNOWN_SCALE = tdms(properties={"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Other"})


@pytest.fixture(autouse=True)
def _as_in_a_new_process():
    check_openpyxl.cache_clear()
    check_nptdms.cache_clear()


def assert_installation_is_blamed(data, library):
    with pytest.raises(SiteError) as raised:
        read_export(data)
    assert library.name in raised.value.cause
    assert "the installation's fault, not the file's" in raised.value.cause
    assert f"pip install {library.name}=={library.pinned_version}" in raised.value.remedy


@pytest.mark.parametrize("library", [OPENPYXL, NPTDMS], ids=lambda library: library.name)
def test_the_remedy_names_the_version_that_is_pinned_and_tested(library):
    pins = (Path(__file__).parents[2] / "constraints.txt").read_text().split()
    assert f"{library.name}=={library.pinned_version}" in pins
    assert version(library.name) == library.pinned_version


def removed(owner, name):
    return lambda monkeypatch: monkeypatch.delattr(owner, name)


def replaced(owner, name, value):
    return lambda monkeypatch: monkeypatch.setattr(owner, name, value, raising=False)


def wrapped(owner, name, wrapper):
    """Replace a method by `wrapper`, which is given the original as its first argument."""
    original = getattr(owner, name)
    return replaced(owner, name, lambda *args, **options: wrapper(original, *args, **options))


def unimportable(module, name, importer):
    def change(monkeypatch):
        monkeypatch.delattr(module, name)
        monkeypatch.delitem(sys.modules, f"gearcert.readers.formats.{importer}", raising=False)

    return change


def keep_own_archive(init, reader, *args, **options):
    init(reader, *args, **options)
    reader.own_archive = reader.archive


def use_own_archive(method, reader):
    reader.archive = reader.own_archive
    method(reader)


def bypassing_the_archive(method):
    def change(monkeypatch):
        wrapped(excel.ExcelReader, "__init__", keep_own_archive)(monkeypatch)
        wrapped(excel.ExcelReader, method, use_own_archive)(monkeypatch)

    return change


def rename_archive(init, reader, *args, **options):
    init(reader, *args, **options)
    reader.zip_file = vars(reader).pop("archive")


def ignore_replaced_chart_reader(method, reader):
    del reader.read_chartsheet
    method(reader)


def after_call(change):
    """Return a wrapper that calls the method, and then changes its object."""

    def wrapper(method, instance, *args, **options):
        result = method(instance, *args, **options)
        change(instance)
        return result

    return wrapper


OPENPYXL_CHANGES = {
    "ExcelReader is gone": unimportable(excel, "ExcelReader", "excel.openpyxl_reader"),
    "ExcelReader takes other arguments": replaced(excel.ExcelReader, "__init__", lambda self, source: None),
    **{
        f"{name} is gone": removed(excel.ExcelReader, name)
        for name in ("read_manifest", "read_workbook", "read_chartsheet", "read")
    },
    "archive is renamed": wrapped(excel.ExcelReader, "__init__", rename_archive),
    "the replaced archive is never read": bypassing_the_archive("read_manifest"),
    "the replaced archive is not read for texts": bypassing_the_archive("read_strings"),
    "read_chartsheet is not called": wrapped(excel.ExcelReader, "read_worksheets", ignore_replaced_chart_reader),
    "parser is gone": wrapped(excel.ExcelReader, "read_workbook", after_call(lambda it: delattr(it, "parser"))),
    "wb is gone": wrapped(excel.ExcelReader, "read", after_call(lambda it: delattr(it, "wb"))),
    "sheets is gone": wrapped(WorkbookParser, "parse", after_call(lambda it: delattr(it, "sheets"))),
    "find_sheets is gone": removed(WorkbookParser, "find_sheets"),
    "find_sheets finds nothing": replaced(WorkbookParser, "find_sheets", lambda self: []),
    "a link has no target": wrapped(WorkbookParser, "find_sheets", lambda find, it: [(s, s) for s, _ in find(it)]),
    "the declared dimension is trusted": wrapped(ReadOnlyWorksheet, "iter_rows", lambda rows, it, **_: rows(it)),
    "a cell has no number format": removed(ReadOnlyCell, "number_format"),
}


@pytest.mark.parametrize("change", OPENPYXL_CHANGES)
def test_a_changed_openpyxl_is_blamed_for_sound_and_damaged_workbooks_alike(change, monkeypatch):
    OPENPYXL_CHANGES[change](monkeypatch)
    assert_installation_is_blamed(WORKBOOK, OPENPYXL)
    assert_installation_is_blamed(WORKBOOK[:-100], OPENPYXL)


@pytest.mark.parametrize("method", ["read_manifest", "read_strings", "read_theme"])
def test_openpyxl_cannot_read_an_unmeasured_part_even_if_it_passed_the_self_test(method, monkeypatch):
    check_openpyxl()
    bypassing_the_archive(method)(monkeypatch)
    assert_installation_is_blamed(WORKBOOK, OPENPYXL)


def bypass_the_segment_hook(read_metadata, reader, *args, **options):
    reader._update_object_metadata = TdmsReader._update_object_metadata.__get__(reader)
    read_metadata(reader, *args, **options)


def bypass_the_hook_without_metadata(read_metadata, reader, *args, **options):
    hook = reader._update_object_metadata
    own = TdmsReader._update_object_metadata.__get__(reader)
    reader._update_object_metadata = lambda segment, *rest: (hook if segment.toc_mask & 2 else own)(segment, *rest)
    read_metadata(reader, *args, **options)


def lacking(attribute):
    """Hide an attribute of a segment from the overriding hook."""

    def wrapper(read_segment, *args):
        segment, properties = read_segment(*args)
        delattr(segment, attribute)
        return segment, properties

    return wrapped(TdmsReader, "_read_segment_metadata", wrapper)


def with_each_object(change):
    def change_objects(reader):
        for metadata in reader.object_metadata.values():
            change(metadata)

    return wrapped(TdmsReader, "read_metadata", after_call(change_objects))


NPTDMS_CHANGES = {
    "TdmsReader is gone": unimportable(nptdms.reader, "TdmsReader", "labview.tdms_file"),
    "read_metadata is gone": removed(TdmsReader, "read_metadata"),
    "the segment hook is gone": removed(TdmsReader, "_update_object_metadata"),
    "the segment hook is not called": wrapped(TdmsReader, "read_metadata", bypass_the_segment_hook),
    "the segment hook is not always called": wrapped(TdmsReader, "read_metadata", bypass_the_hook_without_metadata),
    **{f"a segment has no {name}": lacking(name) for name in ("toc_mask", "num_chunks", "ordered_objects")},
    **{
        f"an object has no {name}": with_each_object(lambda it, name=name: delattr(it, name))
        for name in ("num_values", "scaler_data_types", "properties")
    },
    "values are counted later": with_each_object(lambda it: setattr(it, "num_values", 0)),
    "properties are read later": with_each_object(lambda it: it.properties.clear()),
    "object_metadata is gone": wrapped(TdmsReader, "__init__", after_call(lambda it: delattr(it, "object_metadata"))),
    "the file is read in one go": wrapped(TdmsReader, "__init__", lambda init, it, f: init(it, io.BytesIO(f.read()))),
    "an unknown scaling is not logged": replaced(scaling.log, "warning", lambda *_: None),
    "an incomplete chunk is not logged": replaced(tdms_segment.log, "warning", tdms_segment.log.info),
    "an unknown version is not logged": replaced(nptdms.reader.log, "warning", lambda *_: None),
    "warnings go to a foreign logger": replaced(scaling, "log", logging.getLogger("elsewhere")),
    "the harmless warning has moved": replaced(types, "log", scaling.log),
    "channels are not scaled": replaced(scaling.LinearScaling, "scale", lambda self, data: data),
    "groups is gone": removed(nptdms.TdmsFile, "groups"),
}


@pytest.mark.parametrize("change", NPTDMS_CHANGES)
def test_a_changed_nptdms_is_blamed_for_sound_and_damaged_files_alike(change, monkeypatch):
    NPTDMS_CHANGES[change](monkeypatch)
    assert_installation_is_blamed(TDMS, NPTDMS)
    assert_installation_is_blamed(UNKNOWN_SCALE, NPTDMS)


def test_nptdms_cannot_skip_a_segments_check_even_if_it_passed_the_self_test(monkeypatch):
    check_nptdms()
    NPTDMS_CHANGES["the segment hook is not called"](monkeypatch)
    assert_installation_is_blamed(TDMS, NPTDMS)


def test_no_tdms_file_is_read_while_the_warnings_are_switched_off(monkeypatch):
    check_nptdms()
    monkeypatch.setattr(scaling.log, "disabled", True)
    with pytest.raises(SiteError, match="warnings of npTDMS are switched off"):
        read_export(UNKNOWN_SCALE)


def test_a_thread_that_finishes_its_file_leaves_another_threads_guard_on():
    with pytest.raises(InputError, match="Unsupported scale"), tdms_file.open_tdms(UNKNOWN_SCALE) as file:
        other = threading.Thread(target=read_export, args=[TDMS])
        other.start()
        other.join()
        file["Roll"]["Angle"][:]


def test_other_users_of_nptdms_get_its_warnings_as_usual(caplog):
    read_export(TDMS)
    nptdms.TdmsFile.read(io.BytesIO(UNKNOWN_SCALE))["Roll"]["Angle"][:]
    assert "Unsupported scale" in caplog.text


@pytest.mark.parametrize(
    ("owner", "limit", "value", "cause"),
    [
        (tdms_file, "_MAX_PIECES", 4, "4 pieces"),
        (limits, "COLUMNS", 1, "1 channels"),
        (limits, "SAMPLES", 719, "719 readings"),
        (limits, "CHANNEL_VALUES", 1440, "1,440 values"),
        (limits, "TDMS_SEGMENTS", 2, "2 segments"),
    ],
)
def test_each_limit_on_a_tdms_file_is_checked_before_its_data_is_read(owner, limit, value, cause, monkeypatch):
    check_nptdms()
    monkeypatch.setattr(owner, limit, value)
    monkeypatch.delattr(TdmsReader, "read_raw_data")
    with pytest.raises(InputError, match=f"limit of {cause}"):
        read_export(TDMS)


def test_a_false_count_of_properties_does_not_run_on_through_the_readings(monkeypatch):
    check_nptdms()
    monkeypatch.setattr(limits, "TDMS_METADATA_BYTES", 4000)
    metadata = struct.pack("<II", 1, 1) + b"/" + struct.pack("<II", 2**32 - 1, 2**31)
    readings = struct.pack("<IIi", 0, 3, 0) * 2000  # each looks like a property without a name
    lead_in = struct.pack("<4sIIQQ", b"TDSm", 14, 4713, len(metadata) + len(readings), len(metadata))
    with pytest.raises(InputError, match="more properties than gearcert reads"):
        read_export(lead_in + metadata + readings)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (TDMS[:8] + struct.pack("<I", 1) + TDMS[12:], "Unrecognised version"),
        (TDMS.replace(struct.pack("<IQ", 1, 720), struct.pack("<IQ", 1, 700)), "not a multiple of the chunk size"),
        (TDMS.replace(struct.pack("<IIQ", 10, 1, 720), struct.pack("<IIQ", 999, 1, 720)), "TDMS file is damaged"),
        (WORKBOOK[:-100], "workbook is damaged"),
        (repacked(WORKBOOK, lambda xml: xml.replace(b"sheetId", b"other"), "xl/workbook.xml"), "workbook is damaged"),
    ],
    ids=["version", "chunk", "data type", "cut workbook", "sheet without id"],
)
def test_a_damaged_file_is_still_the_files_fault(data, cause):
    with pytest.raises(InputError, match=cause):
        read_export(data)


def test_a_tdms_text_that_is_not_utf8_refuses_no_file():
    data = tdms(groups(), properties={"Remark": "Xm", "Gain": np.float32(2)})
    assert judged(data.replace(b"Xm", b"\xb5m")) == CLEAN


def test_every_part_that_openpyxl_reads_is_measured_first():
    doctype = b'<!DOCTYPE a [<!ENTITY b "c">]>'
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as archive:
        parts = [name for name in archive.namelist() if name.startswith(("xl/", "[Content", "docProps/core"))]
    assert len(parts) >= 7
    for part in parts:
        data = repacked(WORKBOOK, lambda xml: doctype + xml.rpartition(b"?>")[2], part)
        with pytest.raises(InputError, match="damaged") as raised:
            read_export(data)
        assert "document type" in str(raised.value.__cause__), part


def test_a_chart_sheet_is_not_parsed():
    book = openpyxl.load_workbook(io.BytesIO(WORKBOOK))
    book.create_chartsheet("Chart", 0).add_chart(BarChart())
    book.save(saved := io.BytesIO())
    assert judged(repacked(saved.getvalue(), lambda _: b"not XML", "xl/chartsheets/sheet1.xml")) == CLEAN


@pytest.mark.parametrize(("limit", "cause"), [("SHEETS", "2 sheets"), ("LINES", "2 rows")])
def test_the_sheets_of_a_workbook_are_limited_together(limit, cause, monkeypatch):
    check_openpyxl()
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"limit of {cause}"):
        read_export(xlsx([[1]], [[2]], [[3]]))


@pytest.mark.parametrize(
    "command", ["evaluate", "testers suggest", "parts import", "customers import", "gauges import"]
)
def test_a_command_prints_the_remedy_and_exits_as_for_a_fault_of_the_site(
    command, plant, tmp_path, monkeypatch, capsys
):
    (tmp_path / "a.xlsx").write_bytes(WORKBOOK)
    OPENPYXL_CHANGES["find_sheets is gone"](monkeypatch)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(sys, "argv", ["gearcert", *command.split(), str(tmp_path / "a.xlsx")])
    with pytest.raises(SystemExit) as raised:
        cli.main()
    assert raised.value.code == 3
    assert "pip install openpyxl==" in capsys.readouterr().err


def test_the_service_holds_the_file_with_the_remedy(plant, monkeypatch):
    NPTDMS_CHANGES["the segment hook is not called"](monkeypatch)
    plant.take("a.tdms", TDMS)
    (held,) = plant.held()
    assert "pip install npTDMS==" in str(held)
    assert plant.inspections() == []


def test_a_plug_in_that_reads_workbooks_does_not_blame_the_file_either(monkeypatch):
    reader = plugins._contain_failures(Reader("Example", bool, lambda data, _: list(worksheets(data))))
    OPENPYXL_CHANGES["find_sheets is gone"](monkeypatch)
    with pytest.raises(SiteError, match="openpyxl"):
        reader.parse(WORKBOOK, Profile())
