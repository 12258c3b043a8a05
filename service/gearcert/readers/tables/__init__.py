"""The meaning of tables: what each column holds, and the traces that the columns make."""
