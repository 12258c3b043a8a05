"""The one place that decides whether a gear may ship. Release, numbering, lots, delivery and every page ask it.

`decision` gives the answer with its reasons. `questions` finds what a person must answer first, `held_files` finds the
held files that may be a retest, and both use `retest_order` to tell whether one test is known to be later than another.
`summaries` adds the answer to an inspection's JSON. Nothing here writes to the database.
"""
