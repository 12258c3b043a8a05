"""The fourth stage, which releases conforming gears, numbers their certificates and makes the PDFs.

These modules decide whether a gear is released:
- `candidates` joins the gate's decision with the `terms`, the `own_decisions` and the `part_changes`.
- `releasing` releases a gear, or queues it for a person, and `rechecking` lets it go on when a doubt ends.
- `representatives` records who may sign an EN 10204 3.1 certificate.
- `withdrawing` takes back a release or a certificate.
- `concessions` records the decision to use a gear that does not conform.

These modules make certificates and reports:
- `numbering` gives a certificate its number.
- `pdf_content` gathers what a gear's PDF says, and `printing` has the steps that make and store the PDF.
- `pdf_requests` finds or queues a PDF that someone asks for.

These modules deal with lot certificates:
- `lot_selection` selects the gears, `lot_issuing` issues the certificate, and `lot_printing` makes its PDF.
- `lots` lists the lots and their certificates.
"""
