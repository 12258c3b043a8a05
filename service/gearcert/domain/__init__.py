"""The values that every layer shares: gears, quantities, traces, headers, limits and people."""
