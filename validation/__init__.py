"""Prints those tables of the docs that no command of the package prints itself."""
