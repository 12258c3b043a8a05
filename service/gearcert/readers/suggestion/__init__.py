"""The suggestion of a profile that would read a file from an unknown tester.

The profile sets what the file shows. What only a person can know, such as a unit, is left as a question.
"""

import re
from dataclasses import replace

from gearcert.common.errors import InputError
from gearcert.readers import reader_for
from gearcert.readers.header.fields import Statement
from gearcert.readers.header.tester_results import MAX_DOUBTS, is_in_doubt, is_result_label
from gearcert.readers.header.vocabulary import RequirementKey
from gearcert.readers.interpretation import statement_of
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

    statement = _readable_statement(sheet, profile, path, suggestion)
    tables = [table for table in sheet.tables if len(table) > 2]
    for table in tables:
        describe_table(table, profile, statement, suggestion, alone=len(tables) == 1)
    suggestion.fields += _fields_of(sheet, profile)
    ask_for_fields(statement, path, suggestion)
    suggestion.questions = list(
        {(question.key, str(question.example)): question for question in suggestion.questions}.values()
    )
    return suggestion


def _fields_of(sheet: Sheet, profile: Profile) -> list[tuple[str, str, str | None]]:
    """Return each header line with the field that it is taken for, and then the verdicts that stand elsewhere."""
    fields: list[tuple[str, str, str | None]] = []
    for entry in sheet.entries:
        key = profile.key_of(entry.label)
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
    for entry in sheet.entries:
        try:
            statement_of(replace(sheet, entries=[entry], tables=[]), replace(profile, path_pattern=None), path)
            usable.append(entry)
        except InputError as error:
            if "date_order" in error.remedy:
                suggestion.questions.append(Question("date_order", "dmy", f'or "mdy": which is {entry.value[:30]!r}?'))
    return statement_of(replace(sheet, entries=usable), profile, path)
