"""A whole relay from its rows in a settings table. Only what they leave blank is the case's."""

import math
import re
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from docr.cases.records import Characteristic, Relay, rated_current
from docr.cases.tables._cell_range import address
from docr.cases.tables._cts import CurrentTransformer, Threshold, ct_in, rounded, threshold_in
from docr.cases.tables._elements import ElementRow, stages_of
from docr.cases.tables._handover import dial_type
from docr.cases.tables._header import Column
from docr.cases.tables._numbers import NumberReader, is_empty, is_off, is_relative, last_digit_unit
from docr.cases.tables._sheet import shown, text_of
from docr.cases.tables._stated_curve import is_flat, stated_curves
from docr.cases.tables._stated_highset import stated_highset

_MULTIPLIER = re.compile("tms|tds|tsm|dial|mult", re.IGNORECASE)


class StatedRelay(NamedTuple):
    """A relay and its settings, as a table states them."""

    relay: Relay
    """The case's relay with the table's CT, cap, high-set stage and time adder."""
    tds: float
    ps: float | None
    """On the CT of `relay`. None if the table gives neither a plug setting nor a pickup."""
    curve: Characteristic
    """It is among those of `relay`, unless the case does not offer it."""
    is_enabled: bool
    is_untimed: bool
    """Whether its high-set stage has no stated time, and so is taken to trip at once."""
    has_pickup: bool
    """Whether the table gives the pickup in amperes, or the CT that it follows from."""
    row: ElementRow
    """That of its time stage."""


def _written_ct(ct: CurrentTransformer, stated: CurrentTransformer | None) -> dict[str, str]:
    """The key `ct` with both rated currents, where the table or the case gives them."""
    if not ct.rating or (stated and stated.is_bare and stated.rating):
        return {}
    primary, secondary = (f"{amperes:.9f}" for amperes in (ct.rating, ct.rating / ct.ratio))
    return {"ct": f"{primary}/{secondary}"} if float(primary) / float(secondary) == ct.ratio else {}


class RelayReader:
    def __init__(self, numbers: NumberReader, min_multiple: float, chosen: Collection[str]) -> None:
        """`chosen` has the relays whose CT the case does not state, so that no rating is known."""
        self.numbers, self.table, self.min_multiple = numbers, numbers.table, min_multiple
        self.chosen = chosen
        self._last_digit = cache(self._finest_digit)

    def read(self, relay: Relay, rows: list[ElementRow]) -> StatedRelay:
        main, stage = stages_of(self.table, relay, rows)
        stated = ct_in(self.numbers, main.block, main.row)
        ct = self._ct(relay, main, stated)
        ps = self._plug(relay, main, ct)
        # With a ratio of 1 the case's plug settings are pickups in amperes, on whatever CT.
        ratio = ct.ratio if relay.ct != 1 else 1.0
        ps = ps if ps is None or ratio == ct.ratio else rounded(ps * ct.ratio)
        pickup = (ps or relay.ps.fixed or 0) * ratio
        if stage and ct_in(self.numbers, stage.block, stage.row) not in (None, stated):
            cause = (
                f'relay "{relay.id}" has another CT in {self.table.sheet.row_name(main.number)}.'
            )
            raise self.table.error(stage.number, None, f"{cause} Give both stages the same.")
        highset = stated_highset(self.numbers, relay, (main, stage), ct, pickup)
        curves = stated_curves(self.table, main, relay, self._adder(main))
        fields = {
            "ct": ratio,
            "curve": curves.offered,
            "max_multiple": self._cap(relay, main),
            "highset": highset.stage,
        }
        changes = {key: value for key, value in fields.items() if value != getattr(relay, key)}
        if ratio == ct.ratio and (changes or ct.rating != rated_current(relay)):
            changes |= _written_ct(ct, stated)
        return StatedRelay(
            relay.replace(**changes) if changes else relay,
            self._dial(main, curves.stated),
            ps,
            curves.stated,
            is_enabled=main.switch() is not False,
            is_untimed=highset.is_untimed,
            has_pickup=bool(stated or main.stated("pickup")),
            row=main,
        )

    def _dial(self, row: ElementRow, curve: Characteristic) -> float:
        [(dial, column)] = row.cells("tds")
        self.table.caveats += [
            f"{self.table.sheet.row_name(row.number)} gives its dial in {cell}, and the curve "
            f"{curve.name} is set in {dial_type(curve)}"
            for cell, _ in row.stated("dial_type")
            if cell != dial_type(curve)
        ]
        if not is_flat(curve):
            if column.unit == "s" and not (
                row.stated("curve") or _MULTIPLIER.search(column.header)
            ):
                doubt = f"the column {column} may hold definite times, and was read as dials"
                self.table.caveats.append(doubt)
            return self.numbers.positive(dial, row.number, column)
        values = [
            self.numbers.positive(cell, row.number, c._replace(role="definite_time"))
            for cell, c in row.stated("tds", "stage_time") or [(dial, column)]
        ]
        if not math.isclose(min(values), max(values)):
            cause = f"the definite time is both {min(values):g} and {max(values):g} s. Clear one."
            raise self.table.error(row.number, None, cause)
        return values[0]

    def _ct(
        self, relay: Relay, row: ElementRow, stated: CurrentTransformer | None
    ) -> CurrentTransformer:
        own = CurrentTransformer(
            relay.ct, None if relay.id in self.chosen else rated_current(relay)
        )
        if not stated:
            return own
        if math.isclose(stated.ratio, own.ratio):
            first, second = (own, stated) if stated.is_bare else (stated, own)
            return own._replace(rating=first.rating or second.rating)
        return self._bare_ct(row, own, stated) if stated.is_bare else stated

    def _bare_ct(
        self, row: ElementRow, own: CurrentTransformer, stated: CurrentTransformer
    ) -> CurrentTransformer:
        """The CT that one number means, where that is not the ratio of `own`, the case's."""
        [(cell, column)], number = row.cells("ct"), stated.ratio
        if stated.rating and own.rating:
            return stated._replace(ratio=rounded(number * own.ratio / own.rating))
        has_plugs = not all(is_relative(*each) for each in row.stated("ps", "highset_ps"))
        if not math.isclose(number, own.rating or 5 * own.ratio):
            if stated.rating and has_plugs and not row.stated("pickup"):
                doubt = f"the column {column} has no secondary current, so 1 A is taken"
                self.table.caveats.append(doubt)
            return stated
        # The rating of the case's CT may also be the ratio of another.
        own = own._replace(rating=number)
        if not has_plugs and row.stated("ps", "pickup"):
            return own
        for ct in (own, stated):
            ps, pickup = self._thresholds(row, ct)
            if ps and pickup and math.isclose(ps.amperes, pickup.amperes, rel_tol=0.01):
                return ct
        known = f"{number:g}/{number / own.ratio:g}"
        cause = (
            f"{shown(cell)} could be the case's CT, {known}, or the ratio {number:g}. "
            f"Write {known} or {number:g}/1."
        )
        raise self.table.error(row.number, column, cause)

    def _thresholds(self, row: ElementRow, ct: CurrentTransformer) -> list[Threshold | None]:
        """The row's plug setting and its pickup."""
        return [
            next((threshold_in(self.numbers, row.number, *each, ct) for each in given), None)
            for given in map(row.stated, ("ps", "pickup"))
        ]

    def _plug(self, relay: Relay, row: ElementRow, ct: CurrentTransformer) -> float | None:
        """The plug setting on `ct`, from that column or from the pickup."""
        ps, pickup = self._thresholds(row, ct)
        if ps and pickup and relay.ct == 1 and ps.value == pickup.amperes:
            ps = None
        if ps and pickup:
            self._require_agreement(relay, row.number, ps, pickup)
        if given := ps or pickup:
            return given.value if given.scale == ct.ratio else rounded(given.amperes / ct.ratio)
        for cell, column in row.cells("ps", "pickup"):
            if text_of(cell).lower() in ("nan", "#n/a"):
                self.numbers.positive(cell, row.number, column)
        return None

    def _require_agreement(self, relay: Relay, row: int, ps: Threshold, pickup: Threshold) -> None:
        """The audit takes `ps`. A pickup that is more than its rounding may be the edited one."""
        miss = abs(ps.amperes - pickup.amperes) - 1e-9 * pickup.amperes
        if miss <= 0:
            return
        own_rounding = min(self._last_digit(pickup.column) * pickup.scale, 1) / 2
        if miss <= own_rounding and not self.table.sheet.is_handover:
            return
        plug, amperes = (self._cell_name(row, each.column) for each in (ps, pickup))
        cause = (
            f'relay "{relay.id}" has ps {ps.value:g}, which on its CT is {ps.amperes:g} A, but its '
            f"pickup is {pickup.amperes:g} A"
        )
        # Plug settings such as 1 and 2 are exact, so allow them at most 1 % of rounding.
        rounding = sum(self._last_digit(each.column) * each.scale for each in (ps, pickup)) / 2
        is_rounded = miss <= min(rounding, 0.01 * pickup.amperes + 0.5)
        if not (is_rounded or math.isclose(ps.value * relay.ct, pickup.amperes)):
            raise self.table.error(
                row,
                None,
                f"{cause}. If ps is right, clear {amperes} or set it to {ps.amperes:.12g} A. If "
                f"the pickup is, clear {plug} or set it to {pickup.amperes / ps.scale:.12g}.",
                "To leave a whole column out, give --column pickup= or --column ps=.",
            )
        self.table.caveats.append(f"{cause}, which was not used (clear {amperes} or {plug})")

    def _cell_name(self, row: int, column: Column) -> str:
        cell = address(self.table.sheet, row, column.position)
        return f"cell {cell}" if cell else f"its {column}"

    def _finest_digit(self, column: Column) -> float:
        """The last digit that the numbers of a column are printed with."""
        blocks = (block for block in self.table.blocks if block.column(column.role) == column)
        cells = ((row[column.position], number) for block in blocks for number, row in block.rows)
        values = (self.numbers.number(*cell, column) for cell in cells if not is_off(cell[0]))
        return min(map(last_digit_unit, values))

    def _adder(self, row: ElementRow) -> float | None:
        for cell, column in row.cells("delay"):
            if not is_empty(cell):
                return 0.0 if is_off(cell) else self.numbers.non_negative(cell, row.number, column)
        return None

    def _cap(self, relay: Relay, row: ElementRow) -> float | None:
        for cell, column in row.cells("max_multiple"):
            if is_off(cell):
                return relay.max_multiple if is_empty(cell) else None
            if (cap := self.numbers.number(cell, row.number, column)) > self.min_multiple:
                return cap
            least = f"min_multiple ({self.min_multiple:g})"
            cause = f"{shown(cell)} is not above {least}. Give one such as 20."
            raise self.table.error(row.number, column, cause)
        return relay.max_multiple
