"""The members that every audit pack has, beside its raw files and PDFs."""

FORMAT = "gearcert audit pack 1"

ABOUT = "pack.json"
INDEX = "index.html"
RECORDS = "records.jsonl"
SIGNER = "signer.pem"
MANIFEST = "SHA256SUMS"
SIGNATURE = "SHA256SUMS.sig"
