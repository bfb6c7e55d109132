"""The inputs of an SMS run and the files that hold them."""
