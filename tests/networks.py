"""Random small networks, and answers for them that share no code with the exact methods."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog, minimize

import docr

IEC = ["iec-si", "iec-vi", "iec-ei"]
ANY = [*IEC, "ieee-mi", "ieee-vi", "ieee-ei", {"a": 5, "p": 0.7, "b": 0.2, "gamma": 0.5, "L": 0.04}]


def random_case(seed, *, relays=3, faults=1, curves=IEC, choice=False, dial_step=None):
    """Backups may see more current than in their own faults, and many cases are infeasible."""
    rng = np.random.default_rng(seed)
    ids = [f"R{number}" for number in range(relays)]

    def relay(id):
        picked = rng.choice(len(curves), 2 if choice and rng.random() < 0.6 else 1, replace=False)
        limits = [{}, {}, {"min": rng.uniform(0.1, 0.5)}, {"max": rng.uniform(0.4, 2)}]
        return {
            "id": id,
            "ct": int(rng.choice([60, 100, 140])),
            "curve": [curves[index] for index in picked],
            "tds": {"min": 0.1, "max": rng.choice([0.5, 1.1, 2.0]), "step": dial_step},
            "ps": {"values": np.round(rng.uniform(1, 8, 3), 1).tolist(), "fixed": 3.0},
            "time": limits[rng.integers(4)],
        }

    def fault(id):
        others = [other for other in ids if other != id and rng.random() < 0.45]
        current = rng.uniform(1500, 4000)
        backups = {other: max(current * rng.uniform(0.3, 1.05), 1130) for other in others}
        return {
            "primary": id,
            "current": current,
            "backups": backups,
            "weight": rng.choice([0, 1, 1, 2.5]),
        }

    return docr.Case(
        name=f"random-{seed}",
        cti=rng.choice([0.1, 0.2, 0.3]),
        relays=[relay(id) for id in ids],
        faults=[fault(id) for id in ids for _ in range(faults)],
    )


def seconds(curve, tds, multiple):
    return tds * (curve.a / (multiple**curve.p - curve.gamma) + curve.b) + curve.L


def totals(case, curves, tds, ps):
    """The objective, and every constraint's slack."""
    at = {relay.id: index for index, relay in enumerate(case.relays)}

    def time(id, current):
        index = at[id]
        return seconds(curves[index], tds[index], current / (ps[index] * case.relays[index].ct))

    objective, slack = 0.0, [0.0 * tds[0]]
    for fault in case.faults:
        own, limits = time(fault.primary, fault.current), case.relays[at[fault.primary]].time
        objective = objective + fault.weight * own
        slack += [time(id, current) - own - case.cti for id, current in fault.backups.items()]
        slack += [own - limits.min] if limits.min else []
        slack += [limits.max - own] if limits.max else []
    return objective, np.array(slack)


def brute_force(case, formulation="minlp"):
    """The optimum over every curve and plug, and every dial step or else an LP. inf if none."""
    relays, best = case.relays, math.inf
    plugs = [[relay.ps.fixed] if formulation == "lp" else relay.ps.values for relay in relays]
    for curves in itertools.product(*(relay.curve for relay in relays)):
        for ps in itertools.product(*plugs):
            if formulation == "minlp" and relays[0].tds.step:
                steps = [np.arange(r.tds.min, r.tds.max + 1e-9, r.tds.step) for r in relays]
                objective, slack = totals(case, curves, np.meshgrid(*steps), ps)
                best = min(best, np.where((slack >= -1e-9).all(axis=0), objective, np.inf).min())
                continue
            corners = np.column_stack([np.zeros(len(relays)), np.eye(len(relays))])
            objective, slack = totals(case, curves, corners, ps)
            found = linprog(
                objective[1:] - objective[0],
                A_ub=slack[:, :1] - slack[:, 1:],
                b_ub=slack[:, 0],
                bounds=[(relay.tds.min, relay.tds.max) for relay in relays],
            )
            best = min(best, found.fun + objective[0]) if found.status == 0 else best
    return best


def local_search(case, starts=4):
    """The best feasible objective that SLSQP finds for the nlp. inf if none."""
    relays, best, rng = case.relays, math.inf, np.random.default_rng(0)
    box = np.array([(r.tds.min, r.tds.max) for r in relays] + [r.ps.span for r in relays])
    for curves in itertools.product(*(relay.curve for relay in relays)):

        def at(x, curves=curves):
            return totals(case, curves, *np.split(np.clip(x, *box.T), 2))

        for _ in range(starts):
            slack = {"type": "ineq", "fun": lambda x: at(x)[1][1:] - 1e-8}
            x = minimize(lambda x: at(x)[0], rng.uniform(*box.T), bounds=box, constraints=slack).x
            best = min(best, at(x)[0]) if (at(x)[1] >= 0).all() else best
    return best


def dial_timed_case(relays, backups, *, cti, step, most):
    """A case in which each time equals the relay's dial. `backups` lists ids for each relay."""
    return docr.Case(
        formulation="minlp",
        cti=cti,
        defaults={
            "ct": 100,
            "curve": [{"a": 9, "p": 1, "name": "plain"}],
            "tds": {"min": 0.1, "max": most, "step": step},
            "ps": {"values": [1]},
        },
        relays=relays,
        faults=[
            {"primary": relay["id"], "current": 1000, "backups": dict.fromkeys(above, 1000)}
            for relay, above in itertools.zip_longest(relays, backups, fillvalue=())
        ],
    )
