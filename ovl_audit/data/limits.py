"""How much is read at once, and the sizes beyond which data is refused."""

from ovl_audit.errors import InputError

# A batch ends at whichever comes first, so memory does not grow with the data.
BATCH_BYTES = 16 << 20
BATCH_ROWS = 16_384

# Beyond these, a file is refused before it can use up the memory.
MAX_COLUMNS = 50_000
MAX_ROW_BYTES = 256 << 20
MAX_LINE_BYTES = 4 << 20
MAX_IMAGE_PIXELS = 64_000_000
MAX_IMAGE_SIDE = 4_096

#: Anything may unpack to this size. Beyond it, the ratio to the packed size counts.
FREE_UNPACKED_BYTES = 256 << 20
#: Deflate cannot exceed about 1,030. Tables reach 5 to 20, and sparse arrays 100 to 400.
MAX_UNPACK_RATIO = 500


def rows_per_batch(row_bytes: float) -> int:
    """Count the rows of this size that make one batch."""
    if row_bytes > MAX_ROW_BYTES:
        raise InputError(
            f"one row takes {row_bytes / 2**20:,.0f} MiB, and the limit is "
            f"{MAX_ROW_BYTES >> 20} MiB. The first axis must count the rows."
        )
    return max(1, min(BATCH_ROWS, int(BATCH_BYTES / max(row_bytes, 1))))


def check_columns(count: int) -> None:
    """Refuse a table that is too wide to hold as separate columns."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"it has {count:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Store wide rows as an array or in one list column."
        )


def check_unpacked(unpacked: int, packed: int) -> None:
    """Refuse a compressed file that grows as only a decompression bomb does."""
    if unpacked > max(FREE_UNPACKED_BYTES, MAX_UNPACK_RATIO * packed):
        raise InputError(
            f"{packed:,} bytes unpack to {unpacked:,} or more, over the limit of "
            f"{MAX_UNPACK_RATIO} times the packed size. If you trust it, save it uncompressed."
        )
