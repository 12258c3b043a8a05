"""Questions about the header fields that a file lacks."""

import difflib
import re
from pathlib import PurePosixPath

from gearcert.readers.header.fields import Statement
from gearcert.readers.header.vocabulary import FIELDS, fold
from gearcert.readers.profile import Profile
from gearcert.readers.suggestion.result import Question, Suggestion


def ask_for_fields(statement: Statement, profile: Profile, path: str, suggestion: Suggestion) -> None:
    """Add questions for each field that grading needs and the statement lacks."""
    header = statement.header
    drawing = statement.drawing
    unknown = {fold(label): label for label, _, key in suggestion.fields if key is None and not profile.ignores(label)}
    asked = {question.key for question in suggestion.questions}
    registered = "only an example; not needed for a registered part"
    for key, present, example, why in (
        ("part", header.part, "G-1042", "the part number, if this tester measures one part only"),
        ("serial", header.serial or (header.lot and header.sequence), None, ""),
        ("measured_at", header.measured_at or asked & {"date_order", "time_format"}, None, ""),
        ("teeth", drawing.teeth, 30, registered),
        ("module", drawing.module, 2, registered),
        ("grade", drawing.requires_something, 8, registered),
    ):
        if present:
            continue
        names = map(fold, FIELDS[key].split("|"))
        alike = [match for name in names for match in difflib.get_close_matches(name, unknown, 1, 0.7)]
        if unknown and f"keys.{key}" not in asked and (alike or key in ("part", "serial")):
            label = unknown[alike[0]] if alike else "its label"
            suggestion.questions.append(Question(f"keys.{key}", label, f"if the header has the {key} under that label"))
        if example:
            suggestion.questions.append(Question(f"fields.{key}", example, why))
        if key == "serial":
            suggestion.questions.append(_path_pattern_question(path, has_part=bool(header.part)))


def _path_pattern_question(path: str, *, has_part: bool) -> Question:
    pattern = rf"(?P<serial>[^/]+){re.escape(PurePosixPath(path).suffix)}$"
    why = "if the serial is the file's name"
    if has_part:
        return Question("path_pattern", pattern, why)
    return Question("path_pattern", f"(?P<part>[^/]+)/{pattern}", f"{why}, and the part its folder")
