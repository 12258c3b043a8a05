"""PDFs that prove themselves: the key, the attached data, the signature, and checking all three with no database."""

import warnings

# pyHanko imports cryptography's DSA, which we never use, and a user can do nothing about it.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")
