"""Retrospective, jitter, self-test, profile and leave-out, written once for every model."""
