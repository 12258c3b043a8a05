"""Add the tables of the shipping gate, and let a source file be measured again with amended fields."""

import sqlalchemy as sa
from alembic import op

from gearcert.domain.gear_id import name_key
from gearcert.store.triggers import forbid_changes

revision = "0002"
down_revision = "0001"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
SERIAL = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
BATCH = 5000


def upgrade() -> None:
    _allow_several_measurements_of_a_source()
    op.add_column("concessions", sa.Column("first_granted_at", sa.DateTime(), nullable=True))
    op.add_column("customer_versions", sa.Column("raw_traces_required", sa.Boolean(), nullable=True))
    op.add_column("calibrations", sa.Column("master_teeth", INTEGER, nullable=True))
    for name in ("master_profile_shift", "master_thickness_allowance", "master_test_radius"):
        op.add_column("calibrations", sa.Column(name, sa.Double(), nullable=True))
    op.create_table(
        "set_asides",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("measurement_id", INTEGER, nullable=False),
        sa.Column("successor_id", INTEGER, nullable=True),
        sa.ForeignKeyConstraint(["measurement_id"], ["measurements.id"], name="fk_set_asides_measurement_id"),
        sa.ForeignKeyConstraint(["successor_id"], ["measurements.id"], name="fk_set_asides_successor_id"),
        sa.PrimaryKeyConstraint("id", name="pk_set_asides"),
        sa.UniqueConstraint("measurement_id", name="uq_set_asides_measurement_id"),
        sa.UniqueConstraint("successor_id", name="uq_set_asides_successor_id"),
    )
    op.create_table(
        "answers",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("serial", SERIAL, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("measurement_id", INTEGER, nullable=False),
        sa.Column("question", sa.Text(), nullable=False),
        sa.Column("is_yes", sa.Boolean(), nullable=False),
        sa.Column("answered_by", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["measurement_id"], ["measurements.id"], name="fk_answers_measurement_id"),
        sa.PrimaryKeyConstraint("id", name="pk_answers"),
    )
    op.create_index("ix_answers_serial_part", "answers", ["serial", "part"])
    op.create_table(
        "recalls",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("serial", SERIAL, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_recalls"),
    )
    op.create_index("ix_recalls_serial_part", "recalls", ["serial", "part"])
    forbid_changes("answers", "recalls", "set_asides")

    gear_names = op.create_table(
        "gear_names",
        sa.Column("serial_key", sa.Text(), nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("serial", SERIAL, nullable=False),
        sa.PrimaryKeyConstraint("serial_key", "part", "serial", name="pk_gear_names"),
    )
    op.create_table(
        "held_gears",
        sa.Column("serial_key", sa.Text(), nullable=False),
        sa.Column("part_key", sa.Text(), nullable=False),
        sa.Column("hold_id", INTEGER, nullable=False),
        sa.Column("measured_at", sa.DateTime(), nullable=True),
        sa.Column("kinds", sa.Text(), nullable=True),
        sa.Column("awaited_arrival_id", INTEGER, nullable=True),
        sa.ForeignKeyConstraint(["awaited_arrival_id"], ["arrivals.id"], name="fk_held_gears_awaited_arrival_id"),
        sa.ForeignKeyConstraint(["hold_id"], ["holds.id"], name="fk_held_gears_hold_id"),
        sa.PrimaryKeyConstraint("serial_key", "part_key", "hold_id", name="pk_held_gears"),
    )
    op.create_index("ix_held_gears_awaited_arrival_id", "held_gears", ["awaited_arrival_id"])
    op.create_index("ix_held_gears_hold_id", "held_gears", ["hold_id"])
    for name in ("questioned_gears", "paused_certificates"):
        op.create_table(
            name,
            sa.Column("inspection_id", INTEGER, autoincrement=False, nullable=False),
            sa.ForeignKeyConstraint(["inspection_id"], ["inspections.id"], name=f"fk_{name}_inspection_id"),
            sa.PrimaryKeyConstraint("inspection_id", name=f"pk_{name}"),
        )

    # An empty serial key marks a hold whose file the service searches for its gears at its next start.
    op.execute("INSERT INTO held_gears (serial_key, part_key, hold_id) SELECT '', '', hold_id FROM open_holds")
    if not op.get_context().as_sql:
        _list_gear_names(gear_names)


def _allow_several_measurements_of_a_source() -> None:
    if op.get_context().dialect.name == "sqlite":
        _rebuild_measurements_on_sqlite()
    else:
        op.drop_constraint("uq_measurements_source_id", "measurements")
    op.create_index("ix_measurements_source_id", "measurements", ["source_id"])


def _rebuild_measurements_on_sqlite() -> None:
    """Make the table anew, since SQLite cannot drop a constraint.

    The rows are put back into a table of the same name before the commit, which is when the deferred foreign keys of
    the corrections are checked.
    """
    connection = op.get_bind()
    table = sa.Table("measurements", sa.MetaData(), autoload_with=connection)
    (unique,) = (each for each in table.constraints if each.name == "uq_measurements_source_id")
    table.constraints.remove(unique)
    op.execute("PRAGMA defer_foreign_keys = ON")
    op.execute("CREATE TABLE measurements_before AS SELECT * FROM measurements")
    op.drop_table("measurements")
    table.create(connection)
    op.execute("INSERT INTO measurements SELECT * FROM measurements_before")
    op.drop_table("measurements_before")
    forbid_changes("measurements")


def _list_gear_names(gear_names: sa.Table) -> None:
    connection = op.get_bind()
    query = sa.text("SELECT DISTINCT serial, part FROM measurements").execution_options(yield_per=BATCH)
    for rows in connection.execute(query).partitions():
        names = [{"serial_key": name_key(serial), "part": part, "serial": serial} for serial, part in rows]
        connection.execute(gear_names.insert(), names)
