"""The sizes past which input is refused. Each is larger than real networks need."""

from docr.cases.errors import InputError

FILE_BYTES = 256 * 2**20
UNPACKED_BYTES = 1024 * 2**20
RELAYS = 100_000
PAIRS = 2_000_000
STEPS = 100_000
NESTING = 20
SWEPT_FAULTS = 5_000_000
SWEPT_FAULTS_BY_RELAYS = 2_000_000_000
ZONE_ENDS = 8
POPULATION_CELLS = 50_000_000


def require_at_most(count: float, limit: int, what: str, fix: str) -> None:
    """Refuse `count` of `what` when it is past `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is past the limit of {limit:,}. {fix}")
