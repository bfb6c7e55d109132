"""The short-term forecast of an assessment, and its table of catch scenarios."""
