"""The derivation of deviations from traces. Nothing here touches a database, a clock or a file."""
