"""The limits on what is read. Past one, the input is refused with a `LimitError`."""

MAX_TEXT_LENGTH = 10_000_000
# Brackets, signs and powers inside one another.
MAX_NESTING = 1_000
# Digits in one number, and the size of its power of ten.
MAX_DIGITS = 30_000
# The size of a constant exponent.
MAX_EXPONENT = 1_000_000
# Factors in one matrix product, so also the whole power of a matrix.
MAX_MATRIX_FACTORS = 200
# Rows or columns of an array, and so any index.
MAX_DIMENSION = 10**15
# Terms that writing out the definitions may add, beyond a fixed multiple of the text's own.
MAX_EXPANSION = 1_000_000
# Wrong guesses that the search for the names' default shapes may take back.
MAX_SHAPE_RETRIES = 200
# Arrays of unrelated sizes in one `[a; b; c]`.
MAX_JOINED_SIZES = 200
# Rows of a sparse array that a certificate may claim: each costs memory even if it is empty.
MAX_SPARSE_ROWS = 50_000_000
# What a compressed data file may unpack to, and the cells of a table in a text file.
MAX_UNPACKED_BYTES = 2**29
MAX_TABLE_CELLS = 10_000_000
# LaTeX is written by hand, so it is short and shallow.
MAX_LATEX_LENGTH = 200_000
MAX_LATEX_NESTING = 50
# Entries of an array that a function such as `kron` takes one by one.
MAX_SPELLED_OUT = 2_500
