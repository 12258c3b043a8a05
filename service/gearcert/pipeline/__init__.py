"""The stages from a tester to a customer, in order: intake, measurements, inspections, certificates and delivery.

Beside them stands the gate, which every stage asks whether a gear may ship.
"""
