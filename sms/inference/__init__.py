"""Optimisation, curvature, sampling and parallel work, for any model."""
