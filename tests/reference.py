"""Answers for tiny cases by enumeration. It shares no code with the product, and uses no solver.

An edit is plain data, so that both sides can read it: `{"sense": 1, "aim": terms, "rows": [...]}`.
Terms map ("primary", fault), ("backup", fault, relay) or ("tds", relay) to a factor, and a row is
(terms, greatest value).
"""

import itertools
import math

import numpy as np


def inverse_time(relay, curve, tds, ps, current):
    multiple = min(current / (ps * relay.ct), relay.max_multiple or math.inf)
    if hasattr(curve, "E"):
        x = multiple - curve.C
        return tds * (curve.A + curve.B / x + curve.D / x**2 + curve.E / x**3) + curve.L
    return tds * (curve.a / (multiple**curve.p - curve.gamma) + curve.b) + curve.L


def fuse_time(points, current, melting):
    """Straight on log scales. Beyond the last point melting keeps its slope, and clearing stays."""
    if current > points[-1][0] and not melting:
        return points[-1][1]
    segments = list(itertools.pairwise(points))
    (i1, t1), (i2, t2) = next((s for s in segments if current <= s[1][0]), segments[-1])
    return t1 * (t2 / t1) ** (math.log(current / i1) / math.log(i2 / i1))


def measures(case, edit, curves, tds, ps):
    """The objective, signed to be minimised, and every slack. Dials may be arrays."""
    at = {relay.id: index for index, relay in enumerate(case.relays)}
    zero = 0.0 * tds[0]
    value = {("tds", id): tds[index] for id, index in at.items()}
    objective, slack = zero, []
    fuses = {fuse.id: fuse for fuse in case.fuses}

    def inverse(id, current):
        return inverse_time(case.relays[at[id]], curves[at[id]], tds[at[id]], ps[at[id]], current)

    def stage(id, current):
        highset = case.relays[at[id]].highset if id in at else None
        return zero + highset.time if highset and current >= highset.pickup else None

    def within(time, limits):
        slack.extend([time - limits.min] if limits.min is not None else [])
        slack.extend([limits.max - time] if limits.max is not None else [])

    for number, fault in enumerate(case.faults, 1):
        own = stage(fault.primary, fault.current)
        if fault.primary in fuses:
            own = zero + fuse_time(fuses[fault.primary].clearing, fault.current, melting=False)
            if fault.time is not None:
                within(own, fault.time)
        elif own is None:
            own = inverse(fault.primary, fault.current)
            within(own, case.relays[at[fault.primary]].time if fault.time is None else fault.time)
        value["primary", number] = own
        objective = objective + fault.weight * own
        for id, current in fault.backups.items():
            cti = fault.cti.get(id) if isinstance(fault.cti, dict) else fault.cti
            cti = case.cti if cti is None else cti
            if id in fuses:
                late = zero + fuse_time(fuses[id].melting, current, melting=True)
            else:
                late = inverse(id, current)
                within(late, case.relays[at[id]].backup_time)
            value["backup", number, id] = late
            objective = objective + case.backup_weight * fault.weight * late
            slack += [time - own - cti for time in (late, stage(id, current)) if time is not None]

    def total(terms):
        return sum(factor * value[key] for key, factor in terms.items())

    slack += [most - total(terms) for terms, most in edit.get("rows", ())]
    objective = total(edit["aim"]) if "aim" in edit else objective
    return edit.get("sense", 1) * objective, np.array([zero + 1, *slack])


def best_dials(case, edit, curves, ps, stepped):
    """The least objective at these plugs, inf if there is none: over each step, or each vertex."""
    ranges = [(r.tds.fixed or r.tds.min, r.tds.fixed or r.tds.max) for r in case.relays]
    count = len(ranges)
    grids = {
        index: np.arange(low, high + 1e-9, relay.tds.step)
        for index, (relay, (low, high)) in enumerate(zip(case.relays, ranges, strict=True))
        if stepped and relay.tds.step
    }
    free = [index for index in range(count) if index not in grids]
    objective, slack = measures(case, edit, curves, np.eye(count, count + 1, 1), ps)
    cost, matrix = objective[1:] - objective[0], slack[:, 1:] - slack[:, :1]
    box = np.eye(count)[free]
    matrix = np.vstack([matrix, box, -box])
    side = np.concatenate(
        [slack[:, 0], [-ranges[i][0] for i in free], [ranges[i][1] for i in free]]
    )

    steps = np.array(list(itertools.product(*grids.values()))).reshape(
        -1 if grids else 1, len(grids)
    )
    tds = np.zeros((1, count, len(steps)))
    tds[:, list(grids)] = steps.T
    if free:
        moving = np.flatnonzero(np.abs(matrix[:, free]).sum(axis=1))
        tight = np.array(list(itertools.combinations(moving, len(free))))
        square = matrix[:, free][tight]
        regular = np.abs(np.linalg.det(square / np.abs(square).max(axis=2, keepdims=True))) > 1e-14
        rest = (matrix @ tds[0] + side[:, None])[tight[regular]]
        tds = np.repeat(tds, len(rest), axis=0)
        tds[:, free] = np.linalg.solve(square[regular], -rest)
    size = np.abs(matrix) @ np.abs(tds) + np.abs(side)[:, None]
    holds = (matrix @ tds + side[:, None] >= -1e-13 * size).all(axis=1)
    return np.where(holds, cost @ tds + objective[0], np.inf).min(initial=np.inf)


def plug_span(case, relay):
    seen = [f.current for f in case.faults if f.primary == relay.id]
    seen += [f.backups[relay.id] for f in case.faults if relay.id in f.backups]
    low, high = relay.ps.span or (relay.ps.fixed,) * 2
    return low, max(min(high, min(seen, default=math.inf) / (case.min_multiple * relay.ct)), low)


def best(case, formulation, edit=None, near=None):
    """The optimum over listed plugs. Else the best on a grid, and around the plugs `near`."""
    spans, offers = [plug_span(case, relay) for relay in case.relays], []
    for relay, (low, high) in zip(case.relays, spans, strict=True):
        if formulation == "lp":
            offers.append([relay.ps.fixed])
        elif formulation == "minlp" and relay.ps.values:
            offers.append([plug for plug in relay.ps.values if plug <= high * (1 + 1e-12)])
        else:
            offers.append({low, math.sqrt(low * high), high})
    plugs = list(itertools.product(*offers))
    for index in range(len(spans)) if near is not None else ():
        for factor in (0.9, 0.999, 1.001, 1.1) if isinstance(offers[index], set) else ():
            plugs.append(
                [*near[:index], np.clip(near[index] * factor, *spans[index]), *near[index + 1 :]]
            )
    return min(
        best_dials(case, edit or {}, curves, ps, formulation == "minlp")
        for curves in itertools.product(*(relay.curve for relay in case.relays))
        for ps in plugs
    )
