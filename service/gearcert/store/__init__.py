"""Tables, queries and the audit chain.

The database holds everything: the bytes of source files, the results, the PDFs and the record of who did what.
"""
