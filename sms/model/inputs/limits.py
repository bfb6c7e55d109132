"""The largest run that is accepted. Each limit is far above any real run."""

MAX_SPECIES = 200
MAX_YEARS = 500
MAX_QUARTERS = 52
MAX_AGE = 100
MAX_AREAS = 50
MAX_FLEETS = 1000
MAX_LENGTH_CLASS = 1000
MAX_CELLS = 5_000_000  # areas x species x years x seasons x ages; the North Sea has 58,212
LAST_YEAR = 9999
MAX_ITERATIONS = 1000
MAX_VALUE = 1e20  # of any number in a table or a setting
FIRST_VERSION, LAST_VERSION = 2017, 2023  # of the original program
