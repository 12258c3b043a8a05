"""Add gearings, operations, cavities, sampled lots, lots' documents, and excerpts from files of many gears."""

import sqlalchemy as sa
from alembic import op

from gearcert.domain.gear_id import name_key
from gearcert.store.triggers import forbid_changes

revision = "0004"
down_revision = "0003"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("source_files", sa.Column("start_id", INTEGER, nullable=True))
    op.add_column("arrivals", sa.Column("whole_id", INTEGER, nullable=True))
    for table, names in (
        ("arrivals", ("excerpt_place", "excerpt_key", "excerpt_fault")),
        ("holds", ("known_serial", "other_serial")),
        ("inspections", ("gearing", "operation", "cavity", "heat")),
        ("part_versions", ("plan",)),
    ):
        for name in names:
            op.add_column(table, sa.Column(name, sa.Text(), nullable=True))
    op.add_column("inspections", sa.Column("is_final", sa.Boolean(), nullable=True))
    for name in ("excerpt_key", "whole_id"):
        _index_where_stated("arrivals", name)
    for name in ("gearing", "operation", "cavity", "heat"):
        _index_where_stated("inspections", name, "id")

    _create_records(
        "splits", _link("arrival_id", "arrivals"), _required("gears", INTEGER), _required("new_gears", INTEGER)
    )
    _create_records("gearing_entries", _link("certificate_id", "certificates"), _link("inspection_id", "inspections"))
    _create_records(
        "lot_facts",
        *_lot_columns(),
        sa.Column("heat", sa.Text(), nullable=True, index=True),
        sa.Column("quantity", INTEGER, nullable=True),
    )
    _create_records("lot_decisions", *_lot_columns(), _required("kind"), _required("decided_by"), _required("reason"))
    _create_records("lot_documents", *_lot_columns(), _required("name"), _link("source_id", "source_files"))
    _create_records(
        "lot_document_removals",
        sa.Column("document_id", INTEGER, sa.ForeignKey("lot_documents.id"), nullable=False),
        _required("reason"),
        sa.UniqueConstraint("document_id", name="uq_lot_document_removals_document_id"),
    )

    op.create_table(
        "lots_with_stated_plan",
        _required("lot_key"),
        _required("part"),
        sa.PrimaryKeyConstraint("lot_key", "part", name="pk_lots_with_stated_plan"),
    )
    lot_names = op.create_table(
        "lot_names",
        _required("lot_key"),
        _required("lot"),
        sa.PrimaryKeyConstraint("lot_key", "lot", name="pk_lot_names"),
    )
    if not op.get_context().as_sql:
        connection = op.get_bind()
        lots = connection.scalars(sa.text("SELECT DISTINCT lot FROM inspections WHERE lot IS NOT NULL")).all()
        if lots:
            connection.execute(lot_names.insert(), [{"lot_key": name_key(lot), "lot": lot} for lot in lots])


def _index_where_stated(table: str, *columns: str) -> None:
    stated = sa.text(f"{columns[0]} IS NOT NULL")
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, columns, sqlite_where=stated, postgresql_where=stated)


def _required(name: str, kind: sa.types.TypeEngine[int] | None = None) -> sa.schema.SchemaItem:
    return sa.Column(name, kind or sa.Text(), nullable=False)


def _link(name: str, table: str) -> sa.schema.SchemaItem:
    return sa.Column(name, INTEGER, sa.ForeignKey(f"{table}.id"), nullable=False, index=True)


def _lot_columns() -> list[sa.schema.SchemaItem]:
    key = sa.Column("lot_key", sa.Text(), nullable=False, index=True)
    return [sa.Column("part", sa.Text(), nullable=True), _required("lot"), key]


def _create_records(table: str, *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        *columns,
        sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
    )
    forbid_changes(table)
