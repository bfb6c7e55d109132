"""Forecasts of all the stocks of an SMS fit together, with the fit's own predation."""
