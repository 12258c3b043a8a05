"""Lists that people keep in spreadsheets, such as those of parts, customers and gauges."""
