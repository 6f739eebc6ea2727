"""How large an input may be. Each limit is checked before the memory is spent."""

STRATA = 1_000_000
CHARACTERISTICS = 1_000
ESTIMATES = 200_000
COEFFICIENTS = 100_000_000  # Σ over the estimates of the strata that each covers
CELLS = 50_000_000  # of a table that is held whole; frames and fronts stream
LINE = 100_000_000  # characters
WORKBOOK = 1_000_000_000  # bytes, unpacked
WORKBOOK_PART = 200_000_000  # bytes, of what cannot be streamed: all but the sheets
JSON = 500_000_000  # characters
