"""Let an inbox's state say when a version of a file may last have been missed."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("inbox_states", sa.Column("missed_at", sa.DateTime(), nullable=True))
    op.add_column("inbox_states", sa.Column("missed_path", sa.Text(), nullable=True))
