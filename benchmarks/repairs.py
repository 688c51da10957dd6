"""`docr repair` against a plain greedy pass, each repair as a whole process.

Run: python benchmarks/repairs.py [SECONDS [WORD ... | CASE SETTINGS]]

SECONDS is the time limit, by default 5. Words pick the rows whose names hold them, such as 1000.
A CASE of your own must be like the generated ones: `iec-si` curves, one CTI and no time limits.
"""

import json
import sys
import tempfile
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from grids import measured

import docr

SIZES = (100, 200, 500, 1000)
TOLERANCE = 1e-6


def grown(relays: int, stepped: bool) -> tuple[docr.Case, pd.DataFrame]:
    """Optimal settings, and then 15 % more backup current in a tenth of the faults."""
    case, rng = docr.meshed_case(relays, faults=2, stepped=stepped), np.random.default_rng(0)
    faults = [
        fault.replace(backups={id: 1.15 * current for id, current in fault.backups.items()})
        if rng.random() < 0.1
        else fault
        for fault in case.faults
    ]
    return case.replace(faults=faults), docr.solve(case).settings


def drifted(relays: int, stepped: bool) -> tuple[docr.Case, pd.DataFrame]:
    """Settings with 0.1 s to spare, and then three dials in ten off by up to a half."""
    case, rng = docr.meshed_case(relays, faults=2, stepped=stepped), np.random.default_rng(0)
    settings = docr.solve(case.replace(cti=case.cti + 0.1)).settings
    off = (settings["tds"] * rng.uniform(0.5, 1.5, relays)).round(2).clip(0.05, 1.5)
    return case, settings.assign(tds=off.where(rng.random(relays) < 0.3, settings["tds"]))


class Arithmetic:
    """A case in plain arithmetic that shares no code with the product. A state is (dial, plug)."""

    def __init__(self, case: docr.Case) -> None:
        self.case, self.relays = case, {relay.id: relay for relay in case.relays}
        self.pairs = [
            (fault.primary, fault.current, backup, current)
            for fault in case.faults
            for backup, current in fault.backups.items()
        ]
        self.above, self.below = defaultdict(list), defaultdict(list)
        self.weakest = dict.fromkeys(self.relays, np.inf)
        for pair in self.pairs:
            self.above[pair[0]].append(pair)
            self.below[pair[2]].append(pair)
        for fault in case.faults:
            for id, current in {fault.primary: fault.current, **fault.backups}.items():
                self.weakest[id] = min(self.weakest[id], current)

    def time(self, id: str, state: tuple, current: float) -> np.ndarray:
        return state[0] * 0.14 / ((current / (state[1] * self.relays[id].ct)) ** 0.02 - 1)

    def broken(self, pair: tuple, states: dict) -> np.ndarray:
        primary, near, backup, far = pair
        margin = self.time(backup, states[backup], far) - self.time(primary, states[primary], near)
        return margin < self.case.cti - TOLERANCE

    def greatest_plug(self, id: str) -> float:
        relay = self.relays[id]
        return min(relay.ps.span[1], self.weakest[id] / (self.case.min_multiple * relay.ct))

    def changes(self, old: dict, new: dict) -> int:
        """How many relays differ, once the new states are seen to be allowed and to hold."""
        assert not any(self.broken(pair, new) for pair in self.pairs)
        for id, (dial, plug) in new.items():
            tds, ps = self.relays[id].tds, self.relays[id].ps
            assert tds.min - TOLERANCE <= dial <= tds.max + TOLERANCE
            assert ps.span[0] - TOLERANCE <= plug <= self.greatest_plug(id) + TOLERANCE
            for value, step in ((dial - tds.min, tds.step), (plug - ps.span[0], ps.step)):
                assert not step or abs(value / step - round(value / step)) < TOLERANCE
        return sum(np.abs(np.subtract(old[id], new[id])).max() > TOLERANCE for id in old)

    def greedy(self, old: dict) -> dict | None:
        """Mend one pair at a time, by its backup or its primary. None if it gets stuck."""
        states, todo, met = dict(old), list(self.pairs), set()
        for pair in todo:
            if self.broken(pair, states):
                # A primary gets one turn at each pair, or it could go back and forth between two.
                ids = [pair[2]] if pair in met else [pair[2], pair[0]]
                moves = [move for id in ids for move in self.moves(id, pair, old, states)]
                met.add(pair)
                if not moves or len(todo) > 200 * len(self.pairs):
                    return None
                *_, id, states[id] = min(moves)
                todo += self.above[id]
        return states

    def moves(self, id: str, pair: tuple, old: dict, states: dict) -> list[tuple]:
        """Each plug at the least dial that backs up all the relay's primaries, if it mends `pair`.

        Moves sort by the pairs that they break above, those of unchanged relays first.
        """
        tds, ps = self.relays[id].tds, self.relays[id].ps
        plugs = np.arange(ps.span[0], self.greatest_plug(id) + 1e-9, ps.step or 0.05)
        plugs = np.append(plugs, min(old[id][1], self.greatest_plug(id)))
        dials = np.full(len(plugs), tds.min)
        for primary, near, _, far in self.below[id]:
            due = self.time(primary, states[primary], near) + self.case.cti
            dials = np.maximum(dials, due / self.time(id, (1, plugs), far))
        if tds.step:
            dials = tds.min + tds.step * np.ceil((dials - tds.min) / tds.step - 1e-9)
        trial = states | {id: (dials, plugs)}
        harm, own = np.zeros((2, len(plugs)))
        for above in self.above[id]:
            harm += self.broken(above, trial) * (100 if states[above[2]] == old[above[2]] else 1)
            own += self.time(id, trial[id], above[1])
        harm += 100 * (states[id] == old[id])
        usable = np.flatnonzero(~self.broken(pair, trial) & (dials <= tds.max + 1e-9))
        return [(harm[k], id != pair[2], own[k], id, (dials[k], plugs[k])) for k in usable]


def states_of(path: Path) -> dict:
    return {row.relay: (row.tds, row.ps) for row in pd.read_csv(path).itertuples()}


def compare(name: str, case: Path, settings: Path, limit: str, folder: Path) -> None:
    new = folder / "new.csv"
    with tempfile.TemporaryFile() as output:
        flags = "--time-limit", limit, "--out", new, "--json"
        seconds, _, _ = measured("repair", case, settings, *flags, output=output)
        output.seek(0)
        result = json.load(output)
    plain, old = Arithmetic(docr.load_case(case)), states_of(settings)
    changes, greedy = plain.changes(old, states_of(new)), plain.greedy(old)
    assert changes == len(result["changed"])
    gap = "" if result["gap"] is None else f"{100 * result['gap']:.2f}"
    print(
        f"{name:<28}{changes:>8}{plain.changes(old, greedy) if greedy else 'stuck':>7}"
        f"{result['least_changes']:>6}{seconds:>8.1f}{result['objective']:>11.3f}{gap:>7}  "
        f"{result['status']}",
        flush=True,
    )


def main(folder: Path, limit: str = "5", *words: str) -> None:
    print(f"{'':<28}{'changes':>8}{'greedy':>7}{'bound':>6}{'seconds':>8}{'objective':>11}  gap %")
    if words and Path(words[0]).is_file():
        compare(Path(words[0]).stem, Path(words[0]), Path(words[1]), limit, folder)
        return
    for stepped, make, relays in product((True, False), (grown, drifted), SIZES):
        name = f"{'stepped' if stepped else 'continuous'} {make.__name__} {relays}"
        if all(word in name.split() for word in words):
            case, settings = make(relays, stepped)
            docr.save_case(case, folder / "case.toml")
            settings[["relay", "tds", "ps"]].to_csv(folder / "old.csv", index=False)
            compare(name, folder / "case.toml", folder / "old.csv", limit, folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), *sys.argv[1:])
