# GEARCERT_INBOX names the folder that the testers write to. The site itself lives in a volume.
services:
  gearcert:
    build: .
    init: true
    restart: unless-stopped
    environment:
      GEARCERT_TIMEZONE: ${GEARCERT_TIMEZONE:-}
      GEARCERT_SMTP_URL: ${GEARCERT_SMTP_URL:-}
    ports:
      - 127.0.0.1:8000:8000
    volumes:
      - site:/data
      - ${GEARCERT_INBOX:?Set GEARCERT_INBOX to the folder that the testers write to}:/data/inbox:ro

volumes:
  site:
