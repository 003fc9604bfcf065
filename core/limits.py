"""Sizes past which snrx refuses, before it allocates anything."""

MAX_FACTORS = 30
MAX_LEVELS = 50
MAX_COLUMNS = 500
MAX_RUNS = 1_000_000
MAX_POINTS = 20_000
MAX_SCENARIOS = 100
MAX_REPLICATES = 10_000_000
MAX_BYTES = 20_000_000  # an upload, plan or link, once unpacked
MAX_LINK_CHARACTERS = 60_000
MAX_LABEL_CHARACTERS = 200
MAX_OPTIONS = 4
