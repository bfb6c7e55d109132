"""The ICES reference points of one stock, by the method of EqSim."""
