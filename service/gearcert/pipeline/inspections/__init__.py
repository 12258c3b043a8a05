"""The third stage, which grades a gear's measurements and stores the verdict as an inspection.

- `verdicts` gathers what a verdict rests on, and has `gearcert.grading` decide it.
- `storing` stores the inspection, with the release, withdrawal or report that follows from it.
- `corrections` replaces an inspection by one with corrected header fields.
- `regrading` grades stored gears again after their part has changed.
- `revoking` ends a concession.
- `consequences` says what such an action did to the gear's release, certificates and concession.
"""
