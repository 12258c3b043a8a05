"""The database's tables. A `Record` is appended together with its audit event, and is never changed."""

from gearcert.store.models.access import LoginAttempts, Pass, User
from gearcert.store.models.audit import Event, Occurrence
from gearcert.store.models.base import Base, Instant, Record, now
from gearcert.store.models.certificates import Certificate, Concession, Document, LotEntry, LotFlag, Release, Withdrawal
from gearcert.store.models.deliveries import (
    Bookmark,
    Delivery,
    DeliveryAttempt,
    DeliveryItem,
    DownloadLink,
    LinkRevocation,
    Outbox,
    Unsent,
)
from gearcert.store.models.gate import Answer, GearName, HeldGear, PausedCertificate, QuestionedGear, Recall
from gearcert.store.models.measurements import (
    Arrival,
    Correction,
    Hold,
    HoldClosure,
    Inspection,
    Measurement,
    OpenHold,
    Replacement,
    SetAside,
    SourceFile,
)
from gearcert.store.models.registers import Authorisation, Calibration, CalibrationVoid, CustomerVersion, PartVersion
from gearcert.store.models.tolerance_tables import TableVersion
from gearcert.store.models.working_state import InboxState, Job, SeenFile, SharedFile, SharedSetup, Waiting

__all__ = [
    "Answer",
    "Arrival",
    "Authorisation",
    "Base",
    "Bookmark",
    "Calibration",
    "CalibrationVoid",
    "Certificate",
    "Concession",
    "Correction",
    "CustomerVersion",
    "Delivery",
    "DeliveryAttempt",
    "DeliveryItem",
    "Document",
    "DownloadLink",
    "Event",
    "GearName",
    "HeldGear",
    "Hold",
    "HoldClosure",
    "InboxState",
    "Inspection",
    "Instant",
    "Job",
    "LinkRevocation",
    "LoginAttempts",
    "LotEntry",
    "LotFlag",
    "Measurement",
    "Occurrence",
    "OpenHold",
    "Outbox",
    "PartVersion",
    "Pass",
    "PausedCertificate",
    "QuestionedGear",
    "Recall",
    "Record",
    "Release",
    "Replacement",
    "SeenFile",
    "SetAside",
    "SharedFile",
    "SharedSetup",
    "SourceFile",
    "TableVersion",
    "Unsent",
    "User",
    "Waiting",
    "Withdrawal",
    "now",
]
