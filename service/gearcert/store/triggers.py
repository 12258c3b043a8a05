"""Triggers that refuse to change or delete history. Migrations call this module, so its behaviour must not change."""

from sqlalchemy import Connection, inspect, text

REFUSAL = "gearcert history is never changed or deleted"
_REFUSE = f"BEGIN RAISE EXCEPTION '{REFUSAL}'; END"
_BEFORE_EACH_CHANGE = 2 | 8 | 16 | 32  # pg_trigger.tgtype: before, delete, update, truncate


def forbid_changes(*tables: str) -> None:
    """Create the triggers that protect these tables. It must be called from a migration."""
    from alembic import op

    connection = op.get_bind()
    if connection.dialect.name == "sqlite":
        for table in tables:
            for statement in _for_sqlite(connection, table):
                op.execute(statement)
        return
    op.execute(f"CREATE OR REPLACE FUNCTION gearcert_refuse() RETURNS trigger LANGUAGE plpgsql AS $$ {_REFUSE} $$")
    for table in tables:
        op.execute(
            f"CREATE TRIGGER {table}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse()"
        )


def is_guarded(connection: Connection, table: str) -> bool:
    """Return whether the table's triggers exist, are enabled, and are as they were created."""
    if connection.dialect.name == "sqlite":
        query = text("SELECT sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = :table")
        return set(_for_sqlite(connection, table)) <= set(connection.scalars(query, {"table": table}))
    query = text(
        "SELECT trim(prosrc) FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid WHERE tgrelid = to_regclass(:table) "
        "AND tgenabled IN ('O', 'A') AND tgtype = :type AND tgqual IS NULL AND CAST(tgattr AS text) = ''"
    )
    return _REFUSE in connection.scalars(query, {"table": table, "type": _BEFORE_EACH_CHANGE}).all()


def _for_sqlite(connection: Connection, table: str) -> list[str]:
    """Return the statements that create a table's triggers on SQLite."""
    refuse = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
    # REPLACE deletes each row that has one of the new row's keys, without running the delete trigger.
    keys = [["id"], *sorted(unique["column_names"] for unique in inspect(connection).get_unique_constraints(table))]
    alike = (" AND ".join(f'"{column}" = NEW."{column}"' for column in key) for key in keys)
    taken = " OR ".join(f"EXISTS (SELECT 1 FROM {table} WHERE {condition})" for condition in alike)
    return [
        f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} {refuse}",
        f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} {refuse}",
        f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} WHEN {taken} {refuse}",
    ]
