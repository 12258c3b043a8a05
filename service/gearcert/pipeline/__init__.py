"""The stages that take a gear from its tester to its customer. Each stage imports only later ones.

- `intake` captures a tester's export and stores its bytes as a source file.
- `measurements` reads a source file into a measurement, or holds it for a person.
- `inspections` grades a gear's measurements and stores the verdict.
- `certificates` releases conforming gears, numbers their certificates and makes the PDFs.
- `delivery` sends certificates to customers.
"""
