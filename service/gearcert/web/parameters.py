"""Types of request parameters that several routes share."""

from typing import Annotated

from fastapi import Form, Path, Query

Field = Annotated[str, Form()]
"""A text field of a submitted form."""

Id = Annotated[int, Path(ge=1, lt=2**63)]
"""A record's id in the URL path, within the range that the database can hold."""

Before = Annotated[int | None, Query(ge=1, lt=2**63)]
"""The key at which the next page of a list starts."""
