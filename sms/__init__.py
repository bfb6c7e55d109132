"""Multispecies stock assessment."""
