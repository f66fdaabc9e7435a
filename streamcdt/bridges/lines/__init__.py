"""Lines of numbers, as boards print them. Only `sources` does I/O."""
