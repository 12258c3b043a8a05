"""Signing keys, attached data, signatures, and the verification of all three without a database."""

import warnings

# pyHanko imports cryptography's deprecated DSA. We never use it, and a user can do nothing about the warning.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")
