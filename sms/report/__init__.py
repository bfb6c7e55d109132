"""Plots, and the HTML page made of them. Each is a function of results."""
