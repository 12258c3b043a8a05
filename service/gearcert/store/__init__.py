"""The database holds everything: source bytes, results, PDFs and the audit chain."""
