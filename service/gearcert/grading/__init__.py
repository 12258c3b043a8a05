"""The grading of deviations against requirements, up to the verdict.

Nothing here touches a database, a clock or a file.
"""
