"""The steps from an arrival to its PDF, and the processes that run them."""
