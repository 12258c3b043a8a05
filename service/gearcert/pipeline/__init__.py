"""The stages from a tester to a customer, in order: intake, measurements, inspections, certificates and delivery."""
