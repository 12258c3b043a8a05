# PostgreSQL, the service and its workers. docs/how-to/machines.md says what to put in the .env file beside this one.
name: gearcert

x-everywhere: &everywhere
  GEARCERT_DATABASE_URL: postgresql://gearcert@database/gearcert
  # Apart from the URL, so that no character of it needs escaping.
  PGPASSWORD: &password ${DATABASE_PASSWORD:?Set DATABASE_PASSWORD to a long random text}
  GEARCERT_SIGNING__PKCS12: ${GEARCERT_SIGNING__PKCS12:-}
  GEARCERT_SIGNING__PASSWORD: ${GEARCERT_SIGNING__PASSWORD:-}

x-gearcert: &gearcert
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local

services:
  database:
    image: postgres:15-bookworm
    user: postgres
    restart: unless-stopped
    shm_size: 256mb
    command: [postgres, -c, max_connections=200, -c, shared_buffers=512MB, -c, max_wal_size=4GB]
    environment:
      POSTGRES_USER: gearcert
      POSTGRES_PASSWORD: *password
      POSTGRES_INITDB_ARGS: --data-checksums
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, gearcert]
      interval: 5s
      start_period: 60s
    logging: *logging
    volumes:
      - database:/var/lib/postgresql/data

  service:
    <<: *gearcert
    command: [run, --port, "8000", --workers, "0"]
    depends_on:
      database: {condition: service_healthy}
    environment:
      <<: *everywhere
      GEARCERT_TIMEZONE: ${GEARCERT_TIMEZONE:-}
      GEARCERT_SMTP_URL: ${GEARCERT_SMTP_URL:-}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client, sys; web = http.client.HTTPConnection("127.0.0.1", 8000);
          web.request("GET", "/healthz"); sys.exit(web.getresponse().status != 200)
      interval: 30s
      start_period: 60s
    ports:
      - ${LISTEN:-127.0.0.1:8000}:8000
    volumes:
      - site:/data
      - keys:/data/keys
      - ${CERTIFICATES:-certificates}:/data/certificates
      - ${INBOX:?Set INBOX to the folder that the testers write to}:/data/inbox:ro

  worker:
    <<: *gearcert
    command: [worker, --processes, "1", --alive-file, /data/alive]
    # Not on the service's health, which an inbox that is away spoils. A worker waits for its first start by itself.
    depends_on:
      database: {condition: service_healthy}
      service: {condition: service_started}
    deploy:
      replicas: ${WORKERS:-2}
    environment: *everywhere
    healthcheck:
      test: [CMD-SHELL, "find /data/alive -mmin -1 | grep -q ."]
      interval: 30s
      start_period: 60s
    volumes:
      - keys:/data/keys:ro

volumes:
  database:
  site:
  keys:
  certificates:
