"""A repair in words, and its old settings beside the new."""

from docr._presentation.typesetting import SETTINGS, TextTable, table_of
from docr._records.repairs import RepairRecord


def summary(repair: RepairRecord) -> str:
    changed, least = len(repair.changes), repair.least_changes
    count = (
        f"{changed:,} of {len(repair.settings):,} relays {'changes' if changed == 1 else 'change'}"
    )
    if repair.sweep and not repair.sweep.passed:
        return f"{count}, and that is not enough."
    if not changed:
        return "The settings hold as they are: no relay changes."
    if repair.added_faults:
        return (
            f"{count}. The listed faults and the {repair.added_faults:,} that the sweep added need "
            f"at least {max(least or 0, 1):,}; those may ask for more than the sweep does."
        )
    if least == changed:
        return f"{count}, and no fewer will do."
    return f"{count}. Fewer may do, but no fewer than {max(least or 0, 1):,}."


def changes_table(repair: RepairRecord, digits: str = ".6g") -> TextTable:
    changes = repair.changes
    columns = {"relay": SETTINGS["relay"]}
    for name, (header, form) in SETTINGS.items():
        if name != "relay" and (form or (changes[f"old_{name}"] != changes[name]).any()):
            columns |= {
                f"old_{name}": (f"{header}, old", form and digits),
                name: ("new", form and digits),
            }
    return table_of(changes, columns)
