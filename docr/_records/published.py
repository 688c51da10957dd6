"""The record of published results, and the verdicts on their objectives and settings."""

from dataclasses import dataclass
from enum import StrEnum

import pandas as pd

ROUNDING_SECONDS = 0.002
"""Rounding dials to three decimals moves a margin by about this much."""
LOOSEST_MULTIPLE = 1.000001
"""A `min_multiple` that asks only that a relay picks up."""

REFERENCES = {
    "Kida 2020": "Kida et al., Electr. Power Syst. Res. 181 (2020) 106197",
    "Sulaiman 2018": "Sulaiman et al., Complexity (2018) 7039790",
    "Thangaraj 2010": "Thangaraj, Pant and Deep, Eng. Appl. Artif. Intell. 23 (2010)",
    "Yu 2019": "Yu, Kim and Rhee, IEEE Access 7 (2019), doi:10.1109/ACCESS.2019.2947626",
}


class PrintedFigure(StrEnum):
    """Where a published objective lies, relative to the optimum."""

    ABOVE = "above the optimum"
    AT = "at the optimum"
    AT_LOOSER = "at the optimum of a looser min_multiple"
    BELOW = "below the optimum"
    EITHER = "depends on the variant"
    UNPROVED = "no optimum was proved"


class PrintedSettings(StrEnum):
    """The verdict of an audit on published settings."""

    HOLD = "hold"
    ROUNDED = "hold within rounding"
    ONLY_MULTIPLE = "fail only our min_multiple"
    OUT_OF_RANGE = "lie outside our ranges"
    FAIL = "do not hold on our data"


HOLDING = (PrintedSettings.HOLD, PrintedSettings.ROUNDED)


@dataclass(frozen=True, eq=False, repr=False)
class LiteratureRecord:
    """The data of a `docr.Literature`, which documents the table."""

    table: pd.DataFrame

    @property
    def references(self) -> dict[str, str]:
        """The papers whose tables were read, by their short names."""
        read = " ".join([*self.table["source"], *self.table["settings_source"].dropna()])
        return {name: paper for name, paper in REFERENCES.items() if name in read}


def last_digit(decimals: int) -> float:
    """The largest error of a printed value: a whole last digit, since some papers truncate."""
    return 10.0**-decimals


def placing(objective: float, published: pd.DataFrame) -> tuple[int, int, int]:
    """Count the comparable published values that are below `objective`, equal to it, and above."""
    rows = published[published["comparable"]]
    excess = rows["printed"].clip(lower=rows["optimum"]) - objective
    level = excess.abs() <= rows["decimals"].map(last_digit)
    return int((~level & (excess < 0)).sum()), int(level.sum()), int((~level & (excess > 0)).sum())
