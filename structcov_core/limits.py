"""The largest input that is accepted. Each limit is checked before the allocation that it guards."""

MAX_BYTES = 100_000_000  # of a file
MAX_UNPACKED_BYTES = 600_000_000  # of a workbook's contents; XML spends about 50 bytes on a cell
MAX_ROWS = 1_000_000  # below the header
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 30_000_000
MAX_SHEET_CELLS = 15_000_000  # the reader of workbooks needs about 80 bytes for each
MAX_SHEET_BYTES = 200_000_000  # of the text in a sheet's cells
MAX_READER_MEMORY = 1_500_000_000  # bytes for the process that opens a workbook or a statistics file
MAX_READER_SECONDS = 120
MAX_BASIS_BYTES = 10_000_000

MAX_OCCASIONS = 100
MAX_UNSTRUCTURED_OCCASIONS = 40
MAX_MEASUREMENTS = 1_000  # of a subject whose V is needed in full: not under random effects alone
MAX_FIXED_COLUMNS = 200
MAX_RANDOM_COLUMNS = 30  # of Z in one group, over all random terms
MAX_CROSSED_EFFECTS = 4_000  # levels × terms, of all crossed groupings but the largest
MAX_COVARIANCE_GROUPS = 20
MAX_GRID_CELLS = 20_000_000  # subjects × occasions
MAX_MODEL_NUMBERS = 250_000_000  # in the distinct design matrices, and in the distinct inverses of V
