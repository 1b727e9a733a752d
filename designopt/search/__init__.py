"""The driver, which evaluates and counts, and the result that it gives."""
