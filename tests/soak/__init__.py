"""The real service under faults, and what must hold afterwards. docs/soak.md describes it."""
