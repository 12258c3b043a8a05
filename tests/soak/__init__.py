"""The real service under faults, and what must hold afterwards. docs/development/benchmarks.md describes it."""
