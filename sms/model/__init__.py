"""The SMS model: its inputs, parameters, objective and fit."""
