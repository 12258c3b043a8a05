"""The first schema."""

import sqlalchemy as sa
from alembic import op

from gearcert.store.triggers import forbid_changes

revision = "0001"
down_revision = None

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "authorisations",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("position", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_authorisations"),
    )
    op.create_table(
        "bookmarks",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_bookmarks"),
    )
    op.create_table(
        "calibrations",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("gauge", sa.Text(), nullable=False),
        sa.Column("gauge_key", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("certificate", sa.Text(), nullable=False),
        sa.Column("laboratory", sa.Text(), nullable=True),
        sa.Column("calibrated_on", sa.Text(), nullable=False),
        sa.Column("valid_until", sa.Text(), nullable=False),
        sa.Column("valid_from", sa.DateTime(), nullable=False),
        sa.Column("valid_before", sa.DateTime(), nullable=False),
        sa.Column("uncertainty_um", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_calibrations"),
    )
    op.create_index("ix_calibrations_gauge_key", "calibrations", ["gauge_key"])
    op.create_table(
        "customer_versions",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("manual_release", sa.Boolean(), nullable=False),
        sa.Column("type_3_1", sa.Boolean(), nullable=False),
        sa.Column("decision_rule", sa.Text(), nullable=True),
        sa.Column("guard_band", sa.Double(), nullable=True),
        sa.Column("language", sa.Text(), nullable=True),
        sa.Column("delivery", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_customer_versions"),
        sa.UniqueConstraint("key", "version", name="uq_customer_versions_key_version"),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("customer", sa.Text(), nullable=True),
        sa.Column("recipient", sa.Text(), nullable=False),
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_deliveries"),
        sa.UniqueConstraint("token", name="uq_deliveries_token"),
    )
    op.create_index("ix_deliveries_customer", "deliveries", ["customer"])
    op.create_table(
        "events",
        sa.Column("id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("record_table", sa.Text(), nullable=False),
        sa.Column("record_id", INTEGER, nullable=False),
        sa.Column("record_digest", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_events"),
        sa.UniqueConstraint("record_table", "record_id", name="uq_events_record_table_record_id"),
    )
    op.create_table(
        "inbox_states",
        sa.Column("tester", sa.Text(), nullable=False),
        sa.Column("scanned_at", sa.DateTime(), nullable=False),
        sa.Column("problem", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("tester", name="pk_inbox_states"),
    )
    op.create_table(
        "jobs",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject_id", INTEGER, nullable=False),
        sa.Column("failures", INTEGER, nullable=False),
        sa.Column("losses", INTEGER, nullable=False),
        sa.Column("stopped", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
        sa.UniqueConstraint("kind", "subject_id", name="uq_jobs_kind_subject_id"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_jobs_kind_id", "jobs", ["kind", "id"])
    op.create_table(
        "login_attempts",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("count", INTEGER, nullable=False),
        sa.Column("last_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_login_attempts"),
    )
    op.create_index("ix_login_attempts_last_at", "login_attempts", ["last_at"])
    op.create_table(
        "occurrences",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("details", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_occurrences"),
    )
    op.create_index(
        "ix_occurrences_downloads",
        "occurrences",
        ["topic", "details"],
        sqlite_where=sa.text("topic = 'certificate downloaded'"),
        postgresql_where=sa.text("topic = 'certificate downloaded'"),
    )
    op.create_index("ix_occurrences_topic", "occurrences", ["topic"])
    op.create_table(
        "part_versions",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("revision", sa.Text(), nullable=True),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("customer", sa.Text(), nullable=True),
        sa.Column("drawing", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_part_versions"),
        sa.UniqueConstraint("part", "version", name="uq_part_versions_part_version"),
    )
    op.create_table(
        "seen_files",
        sa.Column("tester", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("stamp", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("tester", "path", name="pk_seen_files"),
    )
    op.create_table(
        "shared_files",
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("path", name="pk_shared_files"),
    )
    op.create_table(
        "shared_setup",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=True),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.Column("files_digest", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name="pk_shared_setup"),
    )
    op.create_table(
        "source_files",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("size", INTEGER, nullable=False),
        sa.Column("compressed", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_source_files"),
        sa.UniqueConstraint("sha256", name="uq_source_files_sha256"),
    )
    op.create_table(
        "users",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("login", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("customer", sa.Text(), nullable=True),
        sa.Column("password_hash", sa.Text(), nullable=True),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_users"),
        sa.UniqueConstraint("login", name="uq_users_login"),
    )
    op.create_table(
        "arrivals",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("source_id", INTEGER, nullable=True),
        sa.Column("tester", sa.Text(), nullable=False),
        sa.Column("inbox", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("written_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["source_id"], ["source_files.id"], name="fk_arrivals_source_id"),
        sa.PrimaryKeyConstraint("id", name="pk_arrivals"),
    )
    op.create_index("ix_arrivals_path_tester_id", "arrivals", ["path", "tester", "id"])
    op.create_index("ix_arrivals_source_id_path_tester", "arrivals", ["source_id", "path", "tester"])
    op.create_table(
        "calibration_voids",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("calibration_id", INTEGER, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["calibration_id"], ["calibrations.id"], name="fk_calibration_voids_calibration_id"),
        sa.PrimaryKeyConstraint("id", name="pk_calibration_voids"),
        sa.UniqueConstraint("calibration_id", name="uq_calibration_voids_calibration_id"),
    )
    op.create_table(
        "delivery_attempts",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("delivery_id", INTEGER, nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["delivery_id"], ["deliveries.id"], name="fk_delivery_attempts_delivery_id"),
        sa.PrimaryKeyConstraint("id", name="pk_delivery_attempts"),
    )
    op.create_index("ix_delivery_attempts_delivery_id", "delivery_attempts", ["delivery_id"])
    op.create_table(
        "download_links",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("delivery_id", INTEGER, nullable=False),
        sa.Column("secret_hash", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["delivery_id"], ["deliveries.id"], name="fk_download_links_delivery_id"),
        sa.PrimaryKeyConstraint("id", name="pk_download_links"),
        sa.UniqueConstraint("secret_hash", name="uq_download_links_secret_hash"),
    )
    op.create_index("ix_download_links_delivery_id", "download_links", ["delivery_id"])
    op.create_table(
        "inspections",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("serial", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False),
        sa.Column("lot", sa.Text(), nullable=True),
        sa.Column("order_number", sa.Text(), nullable=True),
        sa.Column("customer", sa.Text(), nullable=True),
        sa.Column("measured_at", sa.DateTime(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("part_version_id", INTEGER, nullable=True),
        sa.Column("inputs", sa.Text(), nullable=False),
        sa.Column("header", sa.Text(), nullable=False),
        sa.Column("evaluation", sa.Text(), nullable=False),
        sa.Column("program_version", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["part_version_id"], ["part_versions.id"], name="fk_inspections_part_version_id"),
        sa.PrimaryKeyConstraint("id", name="pk_inspections"),
    )
    op.create_index("ix_inspections_customer_id", "inspections", ["customer", "id"])
    op.create_index("ix_inspections_customer_part_id", "inspections", ["customer", "part", "id"])
    op.create_index("ix_inspections_lot_id", "inspections", ["lot", "id"])
    op.create_index("ix_inspections_measured_at", "inspections", ["measured_at"])
    op.create_index("ix_inspections_order_number_id", "inspections", ["order_number", "id"])
    op.create_index("ix_inspections_part_id", "inspections", ["part", "id"])
    op.create_index("ix_inspections_part_measured_at", "inspections", ["part", "measured_at"])
    op.create_index("ix_inspections_serial_part", "inspections", ["serial", "part"])
    op.create_index("ix_inspections_verdict_id", "inspections", ["verdict", "id"])
    op.create_table(
        "link_revocations",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("delivery_id", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(["delivery_id"], ["deliveries.id"], name="fk_link_revocations_delivery_id"),
        sa.PrimaryKeyConstraint("id", name="pk_link_revocations"),
        sa.UniqueConstraint("delivery_id", name="uq_link_revocations_delivery_id"),
    )
    op.create_table(
        "outbox",
        sa.Column("delivery_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("due_at", sa.DateTime(), nullable=True),
        sa.Column("failures", INTEGER, nullable=False),
        sa.Column("problem", sa.Text(), nullable=True),
        sa.Column("under_way", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["delivery_id"], ["deliveries.id"], name="fk_outbox_delivery_id"),
        sa.PrimaryKeyConstraint("delivery_id", name="pk_outbox"),
    )
    op.create_index("ix_outbox_due_at", "outbox", ["due_at"])
    op.create_table(
        "passes",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("secret_hash", sa.Text(), nullable=False),
        sa.Column("user_id", INTEGER, nullable=True),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("role", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name="fk_passes_user_id"),
        sa.PrimaryKeyConstraint("id", name="pk_passes"),
        sa.UniqueConstraint("secret_hash", name="uq_passes_secret_hash"),
    )
    op.create_index("ix_passes_user_id", "passes", ["user_id"])
    op.create_table(
        "concessions",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("inspection_id", INTEGER, nullable=False),
        sa.Column("granted_by", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["inspection_id"], ["inspections.id"], name="fk_concessions_inspection_id"),
        sa.PrimaryKeyConstraint("id", name="pk_concessions"),
        sa.UniqueConstraint("inspection_id", name="uq_concessions_inspection_id"),
    )
    op.create_table(
        "holds",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("arrival_id", INTEGER, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("remedy", sa.Text(), nullable=False),
        sa.Column("part", sa.Text(), nullable=True),
        sa.Column("serial", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=True),
        sa.Column("lacks_field", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["arrival_id"], ["arrivals.id"], name="fk_holds_arrival_id"),
        sa.PrimaryKeyConstraint("id", name="pk_holds"),
    )
    op.create_index("ix_holds_arrival_id", "holds", ["arrival_id"])
    op.create_index("ix_holds_serial_part", "holds", ["serial", "part"])
    op.create_table(
        "measurements",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("source_id", INTEGER, nullable=False),
        sa.Column("arrival_id", INTEGER, nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("serial", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False),
        sa.Column("measured_at", sa.DateTime(), nullable=False),
        sa.Column("written_at", sa.DateTime(), nullable=False),
        sa.Column("kinds", sa.Text(), nullable=False),
        sa.Column("statement", sa.Text(), nullable=False),
        sa.Column("profile", sa.Text(), nullable=False),
        sa.Column("tester_key", sa.Text(), nullable=True),
        sa.Column("inbox_key", sa.Text(), nullable=True),
        sa.Column("master_gear_key", sa.Text(), nullable=True),
        sa.Column("traces", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["arrival_id"], ["arrivals.id"], name="fk_measurements_arrival_id"),
        sa.ForeignKeyConstraint(["source_id"], ["source_files.id"], name="fk_measurements_source_id"),
        sa.PrimaryKeyConstraint("id", name="pk_measurements"),
        sa.UniqueConstraint("source_id", name="uq_measurements_source_id"),
    )
    op.create_index("ix_measurements_inbox_key_measured_at", "measurements", ["inbox_key", "measured_at"])
    op.create_index("ix_measurements_master_gear_key_measured_at", "measurements", ["master_gear_key", "measured_at"])
    op.create_index("ix_measurements_serial_part", "measurements", ["serial", "part"])
    op.create_index("ix_measurements_tester_key_measured_at", "measurements", ["tester_key", "measured_at"])
    op.create_table(
        "releases",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("inspection_id", INTEGER, nullable=False),
        sa.Column("released", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["inspection_id"], ["inspections.id"], name="fk_releases_inspection_id"),
        sa.PrimaryKeyConstraint("id", name="pk_releases"),
    )
    op.create_index("ix_releases_inspection_id", "releases", ["inspection_id"])
    op.create_table(
        "replacements",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("inspection_id", INTEGER, nullable=False),
        sa.Column("by_id", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(["by_id"], ["inspections.id"], name="fk_replacements_by_id"),
        sa.ForeignKeyConstraint(["inspection_id"], ["inspections.id"], name="fk_replacements_inspection_id"),
        sa.PrimaryKeyConstraint("id", name="pk_replacements"),
        sa.UniqueConstraint("inspection_id", name="uq_replacements_inspection_id"),
    )
    op.create_table(
        "waiting",
        sa.Column("inspection_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("blocked", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["inspection_id"], ["inspections.id"], name="fk_waiting_inspection_id"),
        sa.PrimaryKeyConstraint("inspection_id", name="pk_waiting"),
    )
    op.create_table(
        "certificates",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("year", INTEGER, nullable=False),
        sa.Column("sequence", INTEGER, nullable=False),
        sa.Column("number", sa.Text(), nullable=False),
        sa.Column("customer", sa.Text(), nullable=True),
        sa.Column("inspection_id", INTEGER, nullable=True),
        sa.Column("release_id", INTEGER, nullable=True),
        sa.Column("lot", sa.Text(), nullable=True),
        sa.Column("replaces_id", INTEGER, nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("status_token", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["inspection_id"], ["inspections.id"], name="fk_certificates_inspection_id"),
        sa.ForeignKeyConstraint(["release_id"], ["releases.id"], name="fk_certificates_release_id"),
        sa.ForeignKeyConstraint(["replaces_id"], ["certificates.id"], name="fk_certificates_replaces_id"),
        sa.PrimaryKeyConstraint("id", name="pk_certificates"),
        sa.UniqueConstraint("number", name="uq_certificates_number"),
        sa.UniqueConstraint("release_id", name="uq_certificates_release_id"),
        sa.UniqueConstraint("replaces_id", name="uq_certificates_replaces_id"),
        sa.UniqueConstraint("status_token", name="uq_certificates_status_token"),
        sa.UniqueConstraint("year", "sequence", name="uq_certificates_year_sequence"),
    )
    op.create_index("ix_certificates_customer_id", "certificates", ["customer", "id"])
    op.create_index("ix_certificates_inspection_id", "certificates", ["inspection_id"])
    op.create_index(
        "ix_certificates_of_lots",
        "certificates",
        ["id"],
        sqlite_where=sa.text("lot IS NOT NULL"),
        postgresql_where=sa.text("lot IS NOT NULL"),
    )
    op.create_table(
        "corrections",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("measurement_id", INTEGER, nullable=False),
        sa.Column("fields", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["measurement_id"], ["measurements.id"], name="fk_corrections_measurement_id"),
        sa.PrimaryKeyConstraint("id", name="pk_corrections"),
    )
    op.create_index("ix_corrections_measurement_id", "corrections", ["measurement_id"])
    op.create_table(
        "hold_closures",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("hold_id", INTEGER, nullable=False),
        sa.Column("how", sa.Text(), nullable=False),
        sa.Column("supplied", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["hold_id"], ["holds.id"], name="fk_hold_closures_hold_id"),
        sa.PrimaryKeyConstraint("id", name="pk_hold_closures"),
        sa.UniqueConstraint("hold_id", name="uq_hold_closures_hold_id"),
    )
    op.create_table(
        "open_holds",
        sa.Column("hold_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("tester", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["hold_id"], ["holds.id"], name="fk_open_holds_hold_id"),
        sa.PrimaryKeyConstraint("hold_id", name="pk_open_holds"),
    )
    op.create_index("ix_open_holds_tester_path", "open_holds", ["tester", "path"])
    op.create_table(
        "delivery_items",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("delivery_id", INTEGER, nullable=False),
        sa.Column("certificate_id", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(["certificate_id"], ["certificates.id"], name="fk_delivery_items_certificate_id"),
        sa.ForeignKeyConstraint(["delivery_id"], ["deliveries.id"], name="fk_delivery_items_delivery_id"),
        sa.PrimaryKeyConstraint("id", name="pk_delivery_items"),
        sa.UniqueConstraint("delivery_id", "certificate_id", name="uq_delivery_items_delivery_id_certificate_id"),
    )
    op.create_index("ix_delivery_items_certificate_id", "delivery_items", ["certificate_id"])
    op.create_table(
        "documents",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("certificate_id", INTEGER, nullable=True),
        sa.Column("inspection_id", INTEGER, nullable=True),
        sa.Column("concession_id", INTEGER, nullable=True),
        sa.Column("file_name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("pdf", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["certificate_id"], ["certificates.id"], name="fk_documents_certificate_id"),
        sa.ForeignKeyConstraint(["concession_id"], ["concessions.id"], name="fk_documents_concession_id"),
        sa.ForeignKeyConstraint(["inspection_id"], ["inspections.id"], name="fk_documents_inspection_id"),
        sa.PrimaryKeyConstraint("id", name="pk_documents"),
        sa.UniqueConstraint("certificate_id", name="uq_documents_certificate_id"),
        sa.UniqueConstraint("concession_id", name="uq_documents_concession_id"),
        sa.UniqueConstraint("file_name", name="uq_documents_file_name"),
        sa.UniqueConstraint("inspection_id", name="uq_documents_inspection_id"),
    )
    op.create_table(
        "lot_entries",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("certificate_id", INTEGER, nullable=False),
        sa.Column("inspection_id", INTEGER, nullable=False),
        sa.ForeignKeyConstraint(["certificate_id"], ["certificates.id"], name="fk_lot_entries_certificate_id"),
        sa.ForeignKeyConstraint(["inspection_id"], ["inspections.id"], name="fk_lot_entries_inspection_id"),
        sa.PrimaryKeyConstraint("id", name="pk_lot_entries"),
        sa.UniqueConstraint("certificate_id", "inspection_id", name="uq_lot_entries_certificate_id_inspection_id"),
    )
    op.create_index("ix_lot_entries_inspection_id", "lot_entries", ["inspection_id"])
    op.create_table(
        "lot_flags",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("certificate_id", INTEGER, nullable=False),
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("serial", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["certificate_id"], ["certificates.id"], name="fk_lot_flags_certificate_id"),
        sa.PrimaryKeyConstraint("id", name="pk_lot_flags"),
    )
    op.create_index("ix_lot_flags_certificate_id", "lot_flags", ["certificate_id"])
    op.create_table(
        "unsent",
        sa.Column("certificate_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("why", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["certificate_id"], ["certificates.id"], name="fk_unsent_certificate_id"),
        sa.PrimaryKeyConstraint("certificate_id", name="pk_unsent"),
    )
    op.create_index("ix_unsent_why_certificate_id", "unsent", ["why", "certificate_id"])
    op.create_table(
        "withdrawals",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("release_id", INTEGER, nullable=True),
        sa.Column("certificate_id", INTEGER, nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("by_person", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["certificate_id"], ["certificates.id"], name="fk_withdrawals_certificate_id"),
        sa.ForeignKeyConstraint(["release_id"], ["releases.id"], name="fk_withdrawals_release_id"),
        sa.PrimaryKeyConstraint("id", name="pk_withdrawals"),
        sa.UniqueConstraint("certificate_id", name="uq_withdrawals_certificate_id"),
        sa.UniqueConstraint("release_id", name="uq_withdrawals_release_id"),
    )

    forbid_changes(
        "arrivals",
        "authorisations",
        "calibration_voids",
        "calibrations",
        "certificates",
        "concessions",
        "corrections",
        "customer_versions",
        "deliveries",
        "delivery_attempts",
        "delivery_items",
        "documents",
        "download_links",
        "events",
        "hold_closures",
        "holds",
        "inspections",
        "link_revocations",
        "lot_entries",
        "lot_flags",
        "measurements",
        "occurrences",
        "part_versions",
        "releases",
        "replacements",
        "source_files",
        "withdrawals",
    )
