"""The reports of finished steps, and their wording for the log, the command line and the web app."""

from dataclasses import dataclass

from gearcert.common.text import quoted
from gearcert.pipeline.certificates.printing import InvalidationNoted, PdfReady
from gearcert.pipeline.measurements.results import (
    FileAttached,
    FileHeld,
    FileIsCopy,
    FileMeasured,
    FileReadElsewhere,
    FileSplit,
    FileSuperseded,
    ReadResult,
)


@dataclass(frozen=True)
class PdfStopped:
    """A report that a PDF is not tried again until a person acts."""

    subject: str
    problem: str


StepReport = ReadResult | PdfReady | InvalidationNoted | PdfStopped


def describe(report: StepReport | None) -> str | None:
    """Return the sentence for a step's report, or None if nothing happened that a person would want to know."""
    match report:
        case FileMeasured(path, gear, None):
            return f"{quoted(path, 200)}: {gear} has an earlier test added to its history."
        case FileMeasured(path, gear, verdict):
            return f"{quoted(path, 200)}: {gear} is {verdict}."
        case FileHeld(path, problem):
            return f"{quoted(path, 200)} is held. {problem}"
        case FileIsCopy(path):
            return f"{quoted(path, 200)} is a copy of a file that is already measured."
        case FileSplit(path, gears, new_gears):
            return f"{quoted(path, 200)} is read gear by gear. Tests in it: {gears}, of which {new_gears} are new."
        case FileAttached(path, lot):
            return f"{quoted(path, 200)} travels with the lot {quoted(lot)}."
        case PdfReady(file_name):
            return f"{file_name} is ready."
        case InvalidationNoted(number, explanation):
            return f"Certificate {number} is not valid. {explanation}"
        case PdfStopped(subject, problem):
            return f"{subject} has no PDF. {problem}"
        case FileSuperseded() | FileReadElsewhere() | None:
            return None
