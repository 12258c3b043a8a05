"""The registers of parts, customers and gauges, with their imports and look-ups."""
