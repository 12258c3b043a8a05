"""How each part's process is doing: charts, yield, capability and drift."""
