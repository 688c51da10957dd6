"""Generated meshed networks of any size, for the benchmarks."""

import numpy as np

from docr.cases import Case


def meshed(relays: int, *, stepped: bool = False, pairs: int = 0, seed: int = 0) -> Case:
    """A ring of buses with chords, and a relay at each end of each line.

    Each relay has one near-end fault, backed up by the relays that look into its bus. With
    `pairs`, unweighted scenarios with other currents are added until there are that many.
    """
    rng = np.random.default_rng(seed)
    lines = relays // 2
    buses = lines * 2 // 3
    ends = [(bus, (bus + 1) % buses) for bus in range(buses)]
    ends += [(bus, (bus + 2 + rng.integers(8)) % buses) for bus in range(0, buses, 2)]
    ends += [(bus, (bus + 3) % buses) for bus in range(lines - len(ends))]
    looks = [way for a, b in ends[:lines] for way in ((a, b), (b, a))]
    into: dict[int, list[int]] = {}
    for relay, (_, far) in enumerate(looks):
        into.setdefault(far, []).append(relay)

    near = rng.uniform(3000, 9000, len(looks))
    backups = [
        {b: near[b] * rng.uniform(0.25, 0.6) for b in into[bus] if b != relay ^ 1}
        for relay, (bus, _) in enumerate(looks)
    ]

    def fault(relay: int, scenario: int) -> dict:
        # A scenario moves a fault's currents together, so that few pairs imply one another.
        level = rng.uniform(0.8, 1.1)

        def varied(current: float) -> float:
            return round(current * (level * rng.uniform(0.99, 1.01) if scenario else 1), 1)

        return {
            "primary": f"R{relay}",
            "current": varied(near[relay]),
            "backups": {f"R{b}": varied(current) for b, current in backups[relay].items()},
            **({"scenario": f"s{scenario}", "weight": 0} if scenario else {}),
        }

    faults, count = [], 0
    while len(faults) < len(looks) or count < pairs:
        scenario, relay = divmod(len(faults), len(looks))
        faults.append(fault(relay, scenario))
        count += len(backups[relay])
    return Case(
        name=f"meshed-{relays}",
        formulation="minlp" if stepped else "nlp",
        cti=0.2,
        defaults={
            "tds": {"min": 0.05, "max": 1.5, "step": 0.01 if stepped else None},
            "ps": {"min": 0.5, "max": 5, "step": 0.25 if stepped else None},
        },
        relays=[{"id": f"R{r}", "ct": rng.choice([80, 120, 160, 240])} for r in range(len(looks))],
        faults=faults,
    )
