"""The check that the chain is the one that the checkpoints vouch for."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from gearcert.common.errors import InputError
from gearcert.quality.audit.checkpoints import ChainPosition, Checkpoint, TrustedSigners, checkpoint_files
from gearcert.quality.audit.findings import AuditFinding, AuditReport

HashOf = Callable[[int], object]
"""Such a function returns an event's stored hash, or None if the event is not there."""


def check_checkpoints(
    places: Sequence[Path], signers: TrustedSigners, hash_of: HashOf, report: AuditReport
) -> Iterator[AuditFinding]:
    """Compare the chain with every checkpoint in these folders, and yield the findings.

    Many checkpoints see the same damage, so only the one that shows most of it is named.
    """
    comparison = _Comparison(hash_of, report)
    for place in places:
        try:
            comparison.restores += signers.restores([place])
        except OSError:
            continue  # the next loop reports it
    for place in places:
        try:
            for path in checkpoint_files(place):
                try:
                    comparison.add(signers.read(path), path)
                except FileNotFoundError:
                    continue  # the service has just put a newer one in its place
                except InputError as error:
                    yield AuditFinding("checkpoint-invalid", f"the checkpoint {path} {error.cause}")
        except OSError as error:
            message = f"checkpoints were not checked: {error.filename} cannot be read ({error.strerror})"
            yield AuditFinding("checkpoints-missing", message, changed=False)
    yield from comparison.findings()
    if report.events and not report.checkpoints:
        message = "no checkpoint vouches for the history, so a cut-off tail or a rewritten chain might not show"
        yield AuditFinding("checkpoints-missing", message, changed=False)


class _Comparison:
    """A running comparison with checkpoints, which keeps the last cut-off event and the first rewritten one."""

    def __init__(self, hash_of: HashOf, report: AuditReport) -> None:
        self._hash_of = hash_of
        self._report = report
        self.restores: list[Checkpoint] = []
        self._cut_off: tuple[ChainPosition, Path] | None = None
        self._rewritten: tuple[ChainPosition, Path] | None = None
        self._lost: dict[Checkpoint, int] = {}

    def add(self, checkpoint: Checkpoint, path: Path) -> None:
        for index, mark in enumerate(checkpoint.marks):
            stored_hash = self._hash_of(mark.event)
            if stored_hash == mark.hash:
                if index == 0:  # the first mark is the checkpoint's own
                    self._report.checkpoints += 1
                self._report.vouched_to = max(self._report.vouched_to, mark.event)
            elif restore := self._restore_excusing(mark):
                self._lost[restore] = max(self._lost.get(restore, 0), mark.event)
            elif stored_hash is None:
                if self._cut_off is None or mark.event > self._cut_off[0].event:
                    self._cut_off = mark, path
            elif self._rewritten is None or mark.event < self._rewritten[0].event:
                self._rewritten = mark, path

    def _restore_excusing(self, mark: ChainPosition) -> Checkpoint | None:
        return next((restore for restore in self.restores if restore.excuses(mark)), None)

    def findings(self) -> Iterator[AuditFinding]:
        for kind, what, witness in (
            ("tail-cut-off", "the history was cut off: event {} is gone, but was there", self._cut_off),
            (
                "chain-rewritten",
                "the chain was rewritten at or before event {}, which had another hash",
                self._rewritten,
            ),
        ):
            if witness:
                mark, path = witness
                message = f"{what.format(mark.event)} on {mark.at:%Y-%m-%d %H:%M} UTC, says the checkpoint {path}"
                yield AuditFinding(kind, message, event=mark.event)
        for restore, last in self._lost.items():
            message = (
                f"the restore of {restore.at:%Y-%m-%d %H:%M} UTC went back to event {restore.restored_to}; "
                f"the history that had reached event {last} before it is lost from there on"
            )
            yield AuditFinding("lost-in-restore", message, changed=False)
