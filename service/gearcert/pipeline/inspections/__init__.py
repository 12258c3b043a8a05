"""A gear's measurements are graded here, and the verdict is stored as an inspection."""
