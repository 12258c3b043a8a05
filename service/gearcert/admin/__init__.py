"""Looking after an installation: backups, health checks, the self-test and the demo."""
