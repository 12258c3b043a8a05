"""LabVIEW's measurement files, which shop-built testers write."""
