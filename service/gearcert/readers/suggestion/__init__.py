"""The suggestion of a profile that would read a file from an unknown tester.

The profile sets what the file shows. What only a person can know, such as a unit, is left as a question.
"""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.readers import reader_for
from gearcert.readers.header.fields import Statement
from gearcert.readers.header.tester_results import MAX_DOUBTS, is_in_doubt, is_result_label, known_key
from gearcert.readers.header.vocabulary import RequirementKey
from gearcert.readers.instrument_serial import SerialDoubt, serial_doubt
from gearcert.readers.interpretation import entries_in, statement_of
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Sheet
from gearcert.readers.suggestion.columns import describe_table
from gearcert.readers.suggestion.fields import ask_for_fields
from gearcert.readers.suggestion.result import Question, Suggestion

__all__ = ["Suggestion", "suggest"]

_CODE_PAGES = ("gbk", "shift_jis", "big5", "euc_kr", "cp1251", "cp1250")


def suggest(data: bytes, path: str, profile: Profile) -> Suggestion:
    """Return how the file is understood, and what `profile` still lacks for it.

    Raise `InputError` if no profile would help.
    """
    reader = reader_for(data)
    suggestion = Suggestion(reader.name)
    try:
        sheet = reader.parse(data, profile)
    except InputError as error:
        if "encoding" not in error.remedy:
            raise
        sheet = reader.parse(data, replace(profile, encoding="latin-1"))
        suggestion.questions += _encoding_questions(data)
    suggestion.encoding = sheet.encoding
    suggestion.separator = sheet.separator
    suggestion.decimal = sheet.decimal

    suggestion.fields += _fields_of(sheet, profile)
    if doubt := _serial_doubt(sheet, profile, path):
        # The further questions are those that arise if the serial is not the gear's.
        profile = replace(profile, ignore_labels=(*profile.ignore_labels, doubt.entry.label))
        _ask_whose_serial(doubt, profile, suggestion)
    statement = _readable_statement(sheet, profile, path, suggestion)
    tables = [table for table in sheet.tables if len(table) > 2]
    texts = [PurePosixPath(path).name, *(text for entry in sheet.entries for text in (entry.label, entry.value))]
    for table in tables:
        describe_table(table, profile, statement, suggestion, alone=len(tables) == 1, texts=[*texts, *sheet.captions])
    ask_for_fields(statement, profile, path, suggestion)
    suggestion.questions = list(
        {(question.key, str(question.example)): question for question in suggestion.questions}.values()
    )
    return suggestion


def _serial_doubt(sheet: Sheet, profile: Profile, path: str) -> SerialDoubt | None:
    entries = sheet.entries
    with suppress(InputError):
        entries = [entry for found in entries_in(sheet, profile) for entry in found]
    return serial_doubt(entries, profile, path)


def _ask_whose_serial(doubt: SerialDoubt, ignoring_it: Profile, suggestion: Suggestion) -> None:
    label, value = doubt.entry.label, quoted(doubt.entry.value)
    suggestion.doubts.append(
        f"Is {value} the serial of the gear, or of the instrument? {quoted(label)} {doubt.sign}. "
        "An instrument's serial would make all gears one."
    )
    suggestion.questions += [
        Question("ignore_labels", list(ignoring_it.ignore_labels), f"if {value} is the instrument's own serial"),
        Question("keys.serial", label, f"only if {value} is the gear's serial"),
    ]
    if doubt.gears_label:
        suggestion.questions.append(Question("keys.serial", doubt.gears_label, "if this is the gear's serial"))


def _fields_of(sheet: Sheet, profile: Profile) -> list[tuple[str, str, str | None]]:
    """Return each header line with the field that it is taken for, and then the verdicts that stand elsewhere."""
    fields: list[tuple[str, str, str | None]] = []
    for entry in sheet.entries:
        key = None if profile.ignores_line(entry.label) else profile.key_of(entry.label)
        name = f"{key.quantity}_{key.aspect}" if isinstance(key, RequirementKey) else key
        is_result = is_result_label(entry.label, profile) or is_in_doubt(entry.label, entry.value, profile)
        if name is None and is_result and entry.place not in sheet.tabulated and not profile.ignores(entry.label):
            name = "result"
        fields.append((entry.label, entry.value, name))
    doubts = (entry for entry in sheet.results if is_in_doubt(entry.label, entry.value, profile))
    elsewhere = dict.fromkeys((entry.label, entry.value, "result") for entry in doubts)
    return fields + [field for field in elsewhere if field not in fields][:MAX_DOUBTS]


def _encoding_questions(data: bytes) -> list[Question]:
    """Return a question for each code page that can decode the file, with a line as it reads in that code page."""
    line = next((line for line in data.splitlines() if re.search(rb"[\x80-\xff].?[\x80-\xff]", line)), b"")[:60]
    questions = []
    for name in _CODE_PAGES:
        try:
            data.decode(name)
        except UnicodeError:
            continue
        shown = "".join(filter(str.isprintable, line.decode(name, "ignore")))
        questions.append(Question("encoding", name, f"if this reads right: {shown}"))
    return questions


def _readable_statement(sheet: Sheet, profile: Profile, path: str, suggestion: Suggestion) -> Statement:
    """Return all that the header states, leaving out any field that cannot be read."""
    usable = []
    times = [entry for entry in sheet.entries if known_key(entry.label, profile) == "time"][:1]
    for entry in sheet.entries:
        together = [entry, *times] if known_key(entry.label, profile) in ("date", "measured_at") else [entry]
        try:
            statement_of(replace(sheet, entries=together, tables=[]), replace(profile, path_pattern=None), path)
            usable.append(entry)
        except InputError as error:
            if "date_order" in error.remedy:
                suggestion.questions.append(Question("date_order", "dmy", f'or "mdy": which is {entry.value[:30]!r}?'))
            elif "time_format" in error.remedy:
                why = f"only an example: the format of {entry.value[:30]!r}"
                suggestion.questions.append(Question("time_format", "%y%m%d%H%M%S", why))
    try:
        return statement_of(replace(sheet, entries=usable), profile, path)
    except InputError as error:
        if "ignore_labels" not in error.remedy:
            raise
        return statement_of(replace(sheet, entries=usable, tables=[]), replace(profile, path_pattern=None), path)
