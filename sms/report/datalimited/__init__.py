"""Figures and chapters of the data-limited methods: a module for each."""
