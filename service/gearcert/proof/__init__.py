"""PDFs that prove themselves: the key, the attached data, the signature, and checking all three with no database."""
