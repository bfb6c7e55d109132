"""The run folder of the original program: positional text files."""
