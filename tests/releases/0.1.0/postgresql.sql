CREATE TABLE authorisations (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    name TEXT NOT NULL,
    position TEXT,
    CONSTRAINT pk_authorisations PRIMARY KEY (id)
);
CREATE TABLE bookmarks (
    name TEXT NOT NULL,
    value TEXT NOT NULL,
    CONSTRAINT pk_bookmarks PRIMARY KEY (name)
);
CREATE TABLE calibrations (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    gauge TEXT NOT NULL,
    gauge_key TEXT NOT NULL,
    kind TEXT NOT NULL,
    certificate TEXT NOT NULL,
    laboratory TEXT,
    calibrated_on TEXT NOT NULL,
    valid_until TEXT NOT NULL,
    valid_from TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    valid_before TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    uncertainty_um DOUBLE PRECISION,
    CONSTRAINT pk_calibrations PRIMARY KEY (id)
);
CREATE INDEX ix_calibrations_gauge_key ON calibrations (gauge_key);
CREATE TABLE customer_versions (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    key TEXT NOT NULL,
    version BIGINT NOT NULL,
    code TEXT NOT NULL,
    name TEXT NOT NULL,
    manual_release BOOLEAN NOT NULL,
    type_3_1 BOOLEAN NOT NULL,
    decision_rule TEXT,
    guard_band DOUBLE PRECISION,
    language TEXT,
    delivery TEXT NOT NULL,
    CONSTRAINT pk_customer_versions PRIMARY KEY (id),
    CONSTRAINT uq_customer_versions_key_version UNIQUE (key, version)
);
CREATE TABLE deliveries (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    kind TEXT NOT NULL,
    channel TEXT NOT NULL,
    customer TEXT,
    recipient TEXT NOT NULL,
    token TEXT NOT NULL,
    text TEXT,
    CONSTRAINT pk_deliveries PRIMARY KEY (id),
    CONSTRAINT uq_deliveries_token UNIQUE (token)
);
CREATE INDEX ix_deliveries_customer ON deliveries (customer);
CREATE TABLE events (
    id BIGINT NOT NULL,
    at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    reason TEXT NOT NULL,
    record_table TEXT NOT NULL,
    record_id BIGINT NOT NULL,
    record_digest TEXT NOT NULL,
    hash TEXT NOT NULL,
    CONSTRAINT pk_events PRIMARY KEY (id),
    CONSTRAINT uq_events_record_table_record_id UNIQUE (record_table, record_id)
);
CREATE TABLE inbox_states (
    tester TEXT NOT NULL,
    scanned_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    problem TEXT,
    CONSTRAINT pk_inbox_states PRIMARY KEY (tester)
);
CREATE TABLE jobs (
    id BIGSERIAL NOT NULL,
    kind TEXT NOT NULL,
    subject_id BIGINT NOT NULL,
    failures BIGINT NOT NULL,
    losses BIGINT NOT NULL,
    stopped TEXT,
    CONSTRAINT pk_jobs PRIMARY KEY (id),
    CONSTRAINT uq_jobs_kind_subject_id UNIQUE (kind, subject_id)
);
CREATE INDEX ix_jobs_kind_id ON jobs (kind, id);
CREATE TABLE login_attempts (
    key TEXT NOT NULL,
    count BIGINT NOT NULL,
    last_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    CONSTRAINT pk_login_attempts PRIMARY KEY (key)
);
CREATE INDEX ix_login_attempts_last_at ON login_attempts (last_at);
CREATE TABLE occurrences (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    topic TEXT NOT NULL,
    details TEXT NOT NULL,
    CONSTRAINT pk_occurrences PRIMARY KEY (id)
);
CREATE INDEX ix_occurrences_downloads ON occurrences (topic, details) WHERE topic = 'certificate downloaded';
CREATE INDEX ix_occurrences_topic ON occurrences (topic);
CREATE TABLE part_versions (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    part TEXT NOT NULL,
    version BIGINT NOT NULL,
    revision TEXT,
    name TEXT,
    customer TEXT,
    drawing TEXT NOT NULL,
    CONSTRAINT pk_part_versions PRIMARY KEY (id),
    CONSTRAINT uq_part_versions_part_version UNIQUE (part, version)
);
CREATE TABLE seen_files (
    tester TEXT NOT NULL,
    path TEXT NOT NULL,
    stamp TEXT NOT NULL,
    CONSTRAINT pk_seen_files PRIMARY KEY (tester, path)
);
CREATE TABLE shared_files (
    path TEXT NOT NULL,
    content BYTEA NOT NULL,
    CONSTRAINT pk_shared_files PRIMARY KEY (path)
);
CREATE TABLE shared_setup (
    digest TEXT NOT NULL,
    owner TEXT NOT NULL,
    version TEXT NOT NULL,
    fingerprint TEXT,
    settings TEXT NOT NULL,
    files_digest TEXT NOT NULL,
    CONSTRAINT pk_shared_setup PRIMARY KEY (digest)
);
CREATE TABLE source_files (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    sha256 TEXT NOT NULL,
    size BIGINT NOT NULL,
    compressed BYTEA NOT NULL,
    CONSTRAINT pk_source_files PRIMARY KEY (id),
    CONSTRAINT uq_source_files_sha256 UNIQUE (sha256)
);
CREATE TABLE users (
    id BIGSERIAL NOT NULL,
    login TEXT NOT NULL,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    customer TEXT,
    password_hash TEXT,
    active BOOLEAN NOT NULL,
    CONSTRAINT pk_users PRIMARY KEY (id),
    CONSTRAINT uq_users_login UNIQUE (login)
);
CREATE TABLE arrivals (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    source_id BIGINT,
    tester TEXT NOT NULL,
    inbox TEXT NOT NULL,
    path TEXT NOT NULL,
    written_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    CONSTRAINT pk_arrivals PRIMARY KEY (id),
    CONSTRAINT fk_arrivals_source_id FOREIGN KEY(source_id) REFERENCES source_files (id)
);
CREATE INDEX ix_arrivals_path_tester_id ON arrivals (path, tester, id);
CREATE INDEX ix_arrivals_source_id_path_tester ON arrivals (source_id, path, tester);
CREATE TABLE calibration_voids (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    calibration_id BIGINT NOT NULL,
    reason TEXT NOT NULL,
    CONSTRAINT pk_calibration_voids PRIMARY KEY (id),
    CONSTRAINT fk_calibration_voids_calibration_id FOREIGN KEY(calibration_id) REFERENCES calibrations (id),
    CONSTRAINT uq_calibration_voids_calibration_id UNIQUE (calibration_id)
);
CREATE TABLE delivery_attempts (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    delivery_id BIGINT NOT NULL,
    outcome TEXT NOT NULL,
    detail TEXT NOT NULL,
    CONSTRAINT pk_delivery_attempts PRIMARY KEY (id),
    CONSTRAINT fk_delivery_attempts_delivery_id FOREIGN KEY(delivery_id) REFERENCES deliveries (id)
);
CREATE INDEX ix_delivery_attempts_delivery_id ON delivery_attempts (delivery_id);
CREATE TABLE download_links (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    delivery_id BIGINT NOT NULL,
    secret_hash TEXT NOT NULL,
    expires_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    CONSTRAINT pk_download_links PRIMARY KEY (id),
    CONSTRAINT fk_download_links_delivery_id FOREIGN KEY(delivery_id) REFERENCES deliveries (id),
    CONSTRAINT uq_download_links_secret_hash UNIQUE (secret_hash)
);
CREATE INDEX ix_download_links_delivery_id ON download_links (delivery_id);
CREATE TABLE inspections (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    part TEXT NOT NULL,
    serial TEXT COLLATE "C" NOT NULL,
    lot TEXT,
    order_number TEXT,
    customer TEXT,
    measured_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    verdict TEXT NOT NULL,
    part_version_id BIGINT,
    inputs TEXT NOT NULL,
    header TEXT NOT NULL,
    evaluation TEXT NOT NULL,
    program_version TEXT NOT NULL,
    reason TEXT,
    CONSTRAINT pk_inspections PRIMARY KEY (id),
    CONSTRAINT fk_inspections_part_version_id FOREIGN KEY(part_version_id) REFERENCES part_versions (id)
);
CREATE INDEX ix_inspections_customer_id ON inspections (customer, id);
CREATE INDEX ix_inspections_customer_part_id ON inspections (customer, part, id);
CREATE INDEX ix_inspections_lot_id ON inspections (lot, id);
CREATE INDEX ix_inspections_measured_at ON inspections (measured_at);
CREATE INDEX ix_inspections_order_number_id ON inspections (order_number, id);
CREATE INDEX ix_inspections_part_id ON inspections (part, id);
CREATE INDEX ix_inspections_part_measured_at ON inspections (part, measured_at);
CREATE INDEX ix_inspections_serial_part ON inspections (serial, part);
CREATE INDEX ix_inspections_verdict_id ON inspections (verdict, id);
CREATE TABLE link_revocations (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    delivery_id BIGINT NOT NULL,
    CONSTRAINT pk_link_revocations PRIMARY KEY (id),
    CONSTRAINT fk_link_revocations_delivery_id FOREIGN KEY(delivery_id) REFERENCES deliveries (id),
    CONSTRAINT uq_link_revocations_delivery_id UNIQUE (delivery_id)
);
CREATE TABLE outbox (
    delivery_id BIGINT NOT NULL,
    due_at TIMESTAMP WITHOUT TIME ZONE,
    failures BIGINT NOT NULL,
    problem TEXT,
    under_way BOOLEAN NOT NULL,
    CONSTRAINT pk_outbox PRIMARY KEY (delivery_id),
    CONSTRAINT fk_outbox_delivery_id FOREIGN KEY(delivery_id) REFERENCES deliveries (id)
);
CREATE INDEX ix_outbox_due_at ON outbox (due_at);
CREATE TABLE passes (
    id BIGSERIAL NOT NULL,
    kind TEXT NOT NULL,
    secret_hash TEXT NOT NULL,
    user_id BIGINT,
    name TEXT,
    role TEXT,
    created_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    expires_at TIMESTAMP WITHOUT TIME ZONE,
    CONSTRAINT pk_passes PRIMARY KEY (id),
    CONSTRAINT fk_passes_user_id FOREIGN KEY(user_id) REFERENCES users (id),
    CONSTRAINT uq_passes_secret_hash UNIQUE (secret_hash)
);
CREATE INDEX ix_passes_user_id ON passes (user_id);
CREATE TABLE concessions (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    inspection_id BIGINT NOT NULL,
    granted_by TEXT NOT NULL,
    reason TEXT NOT NULL,
    reference TEXT,
    CONSTRAINT pk_concessions PRIMARY KEY (id),
    CONSTRAINT fk_concessions_inspection_id FOREIGN KEY(inspection_id) REFERENCES inspections (id),
    CONSTRAINT uq_concessions_inspection_id UNIQUE (inspection_id)
);
CREATE TABLE holds (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    arrival_id BIGINT NOT NULL,
    reason TEXT NOT NULL,
    remedy TEXT NOT NULL,
    part TEXT,
    serial TEXT COLLATE "C",
    lacks_field BOOLEAN NOT NULL,
    CONSTRAINT pk_holds PRIMARY KEY (id),
    CONSTRAINT fk_holds_arrival_id FOREIGN KEY(arrival_id) REFERENCES arrivals (id)
);
CREATE INDEX ix_holds_arrival_id ON holds (arrival_id);
CREATE INDEX ix_holds_serial_part ON holds (serial, part);
CREATE TABLE measurements (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    source_id BIGINT NOT NULL,
    arrival_id BIGINT NOT NULL,
    part TEXT NOT NULL,
    serial TEXT COLLATE "C" NOT NULL,
    measured_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    written_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    kinds TEXT NOT NULL,
    statement TEXT NOT NULL,
    profile TEXT NOT NULL,
    tester_key TEXT,
    inbox_key TEXT,
    master_gear_key TEXT,
    traces BYTEA NOT NULL,
    CONSTRAINT pk_measurements PRIMARY KEY (id),
    CONSTRAINT fk_measurements_arrival_id FOREIGN KEY(arrival_id) REFERENCES arrivals (id),
    CONSTRAINT fk_measurements_source_id FOREIGN KEY(source_id) REFERENCES source_files (id),
    CONSTRAINT uq_measurements_source_id UNIQUE (source_id)
);
CREATE INDEX ix_measurements_inbox_key_measured_at ON measurements (inbox_key, measured_at);
CREATE INDEX ix_measurements_master_gear_key_measured_at ON measurements (master_gear_key, measured_at);
CREATE INDEX ix_measurements_serial_part ON measurements (serial, part);
CREATE INDEX ix_measurements_tester_key_measured_at ON measurements (tester_key, measured_at);
CREATE TABLE releases (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    inspection_id BIGINT NOT NULL,
    released TEXT NOT NULL,
    CONSTRAINT pk_releases PRIMARY KEY (id),
    CONSTRAINT fk_releases_inspection_id FOREIGN KEY(inspection_id) REFERENCES inspections (id)
);
CREATE INDEX ix_releases_inspection_id ON releases (inspection_id);
CREATE TABLE replacements (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    inspection_id BIGINT NOT NULL,
    by_id BIGINT NOT NULL,
    CONSTRAINT pk_replacements PRIMARY KEY (id),
    CONSTRAINT fk_replacements_by_id FOREIGN KEY(by_id) REFERENCES inspections (id),
    CONSTRAINT fk_replacements_inspection_id FOREIGN KEY(inspection_id) REFERENCES inspections (id),
    CONSTRAINT uq_replacements_inspection_id UNIQUE (inspection_id)
);
CREATE TABLE waiting (
    inspection_id BIGINT NOT NULL,
    reason TEXT NOT NULL,
    blocked BOOLEAN NOT NULL,
    CONSTRAINT pk_waiting PRIMARY KEY (inspection_id),
    CONSTRAINT fk_waiting_inspection_id FOREIGN KEY(inspection_id) REFERENCES inspections (id)
);
CREATE TABLE certificates (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    year BIGINT NOT NULL,
    sequence BIGINT NOT NULL,
    number TEXT NOT NULL,
    customer TEXT,
    inspection_id BIGINT,
    release_id BIGINT,
    lot TEXT,
    replaces_id BIGINT,
    reason TEXT,
    status_token TEXT NOT NULL,
    CONSTRAINT pk_certificates PRIMARY KEY (id),
    CONSTRAINT fk_certificates_inspection_id FOREIGN KEY(inspection_id) REFERENCES inspections (id),
    CONSTRAINT fk_certificates_release_id FOREIGN KEY(release_id) REFERENCES releases (id),
    CONSTRAINT fk_certificates_replaces_id FOREIGN KEY(replaces_id) REFERENCES certificates (id),
    CONSTRAINT uq_certificates_number UNIQUE (number),
    CONSTRAINT uq_certificates_release_id UNIQUE (release_id),
    CONSTRAINT uq_certificates_replaces_id UNIQUE (replaces_id),
    CONSTRAINT uq_certificates_status_token UNIQUE (status_token),
    CONSTRAINT uq_certificates_year_sequence UNIQUE (year, sequence)
);
CREATE INDEX ix_certificates_customer_id ON certificates (customer, id);
CREATE INDEX ix_certificates_inspection_id ON certificates (inspection_id);
CREATE INDEX ix_certificates_of_lots ON certificates (id) WHERE lot IS NOT NULL;
CREATE TABLE corrections (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    measurement_id BIGINT NOT NULL,
    fields TEXT NOT NULL,
    CONSTRAINT pk_corrections PRIMARY KEY (id),
    CONSTRAINT fk_corrections_measurement_id FOREIGN KEY(measurement_id) REFERENCES measurements (id)
);
CREATE INDEX ix_corrections_measurement_id ON corrections (measurement_id);
CREATE TABLE hold_closures (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    hold_id BIGINT NOT NULL,
    how TEXT NOT NULL,
    supplied TEXT,
    CONSTRAINT pk_hold_closures PRIMARY KEY (id),
    CONSTRAINT fk_hold_closures_hold_id FOREIGN KEY(hold_id) REFERENCES holds (id),
    CONSTRAINT uq_hold_closures_hold_id UNIQUE (hold_id)
);
CREATE TABLE open_holds (
    hold_id BIGINT NOT NULL,
    tester TEXT NOT NULL,
    path TEXT NOT NULL,
    CONSTRAINT pk_open_holds PRIMARY KEY (hold_id),
    CONSTRAINT fk_open_holds_hold_id FOREIGN KEY(hold_id) REFERENCES holds (id)
);
CREATE INDEX ix_open_holds_tester_path ON open_holds (tester, path);
CREATE TABLE delivery_items (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    delivery_id BIGINT NOT NULL,
    certificate_id BIGINT NOT NULL,
    CONSTRAINT pk_delivery_items PRIMARY KEY (id),
    CONSTRAINT fk_delivery_items_certificate_id FOREIGN KEY(certificate_id) REFERENCES certificates (id),
    CONSTRAINT fk_delivery_items_delivery_id FOREIGN KEY(delivery_id) REFERENCES deliveries (id),
    CONSTRAINT uq_delivery_items_delivery_id_certificate_id UNIQUE (delivery_id, certificate_id)
);
CREATE INDEX ix_delivery_items_certificate_id ON delivery_items (certificate_id);
CREATE TABLE documents (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    certificate_id BIGINT,
    inspection_id BIGINT,
    concession_id BIGINT,
    file_name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    pdf BYTEA NOT NULL,
    CONSTRAINT pk_documents PRIMARY KEY (id),
    CONSTRAINT fk_documents_certificate_id FOREIGN KEY(certificate_id) REFERENCES certificates (id),
    CONSTRAINT fk_documents_concession_id FOREIGN KEY(concession_id) REFERENCES concessions (id),
    CONSTRAINT fk_documents_inspection_id FOREIGN KEY(inspection_id) REFERENCES inspections (id),
    CONSTRAINT uq_documents_certificate_id UNIQUE (certificate_id),
    CONSTRAINT uq_documents_concession_id UNIQUE (concession_id),
    CONSTRAINT uq_documents_file_name UNIQUE (file_name),
    CONSTRAINT uq_documents_inspection_id UNIQUE (inspection_id)
);
CREATE TABLE lot_entries (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    certificate_id BIGINT NOT NULL,
    inspection_id BIGINT NOT NULL,
    CONSTRAINT pk_lot_entries PRIMARY KEY (id),
    CONSTRAINT fk_lot_entries_certificate_id FOREIGN KEY(certificate_id) REFERENCES certificates (id),
    CONSTRAINT fk_lot_entries_inspection_id FOREIGN KEY(inspection_id) REFERENCES inspections (id),
    CONSTRAINT uq_lot_entries_certificate_id_inspection_id UNIQUE (certificate_id, inspection_id)
);
CREATE INDEX ix_lot_entries_inspection_id ON lot_entries (inspection_id);
CREATE TABLE lot_flags (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    certificate_id BIGINT NOT NULL,
    part TEXT NOT NULL,
    serial TEXT COLLATE "C" NOT NULL,
    reason TEXT NOT NULL,
    CONSTRAINT pk_lot_flags PRIMARY KEY (id),
    CONSTRAINT fk_lot_flags_certificate_id FOREIGN KEY(certificate_id) REFERENCES certificates (id)
);
CREATE INDEX ix_lot_flags_certificate_id ON lot_flags (certificate_id);
CREATE TABLE unsent (
    certificate_id BIGINT NOT NULL,
    why TEXT NOT NULL,
    CONSTRAINT pk_unsent PRIMARY KEY (certificate_id),
    CONSTRAINT fk_unsent_certificate_id FOREIGN KEY(certificate_id) REFERENCES certificates (id)
);
CREATE INDEX ix_unsent_why_certificate_id ON unsent (why, certificate_id);
CREATE TABLE withdrawals (
    id BIGSERIAL NOT NULL,
    recorded_at TIMESTAMP WITHOUT TIME ZONE NOT NULL,
    release_id BIGINT,
    certificate_id BIGINT,
    reason TEXT NOT NULL,
    by_person BOOLEAN NOT NULL,
    CONSTRAINT pk_withdrawals PRIMARY KEY (id),
    CONSTRAINT fk_withdrawals_certificate_id FOREIGN KEY(certificate_id) REFERENCES certificates (id),
    CONSTRAINT fk_withdrawals_release_id FOREIGN KEY(release_id) REFERENCES releases (id),
    CONSTRAINT uq_withdrawals_certificate_id UNIQUE (certificate_id),
    CONSTRAINT uq_withdrawals_release_id UNIQUE (release_id)
);
CREATE OR REPLACE FUNCTION gearcert_refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE EXCEPTION 'gearcert history is never changed or deleted'; END $$;
CREATE TRIGGER arrivals_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON arrivals FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER authorisations_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON authorisations FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER calibration_voids_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON calibration_voids FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER calibrations_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON calibrations FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER certificates_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON certificates FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER concessions_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON concessions FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER corrections_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON corrections FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER customer_versions_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON customer_versions FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER deliveries_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON deliveries FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER delivery_attempts_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON delivery_attempts FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER delivery_items_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON delivery_items FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER documents_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON documents FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER download_links_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON download_links FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER events_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON events FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER hold_closures_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON hold_closures FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER holds_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON holds FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER inspections_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON inspections FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER link_revocations_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON link_revocations FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER lot_entries_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON lot_entries FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER lot_flags_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON lot_flags FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER measurements_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON measurements FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER occurrences_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON occurrences FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER part_versions_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON part_versions FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER releases_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON releases FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER replacements_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON replacements FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER source_files_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON source_files FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
CREATE TRIGGER withdrawals_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON withdrawals FOR EACH STATEMENT EXECUTE FUNCTION gearcert_refuse();
