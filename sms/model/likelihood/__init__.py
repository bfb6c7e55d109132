"""How well the stocks explain the data: one module for each kind of observation."""
