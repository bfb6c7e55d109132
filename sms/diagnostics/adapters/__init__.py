"""One module for each kind of fit, named after it, with a subclass of `Adapter`."""
