"""Getting certificates to their customers: by mail, drop folder and link."""
