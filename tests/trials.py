"""Seeded tiny cases that try every exact method against `reference`.

The tests run the first seeds. For the long mode: python tests/trials.py COUNT [FIRST] [ge]
With `ge`, most relays get five-constant curves.
"""

import math
import sys
from collections import Counter
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
import reference

import docr
from docr.solvers.exact import solve_exact

FAMILIES = (
    "plain",
    "format 2",
    "edited",
    "near pickup",
    "ring",
    "edited near pickup",
    "all at once",
)
IEC = ["iec-si", "iec-vi", "iec-ei", "iec-lti"]
ANY = [*IEC, "ieee-mi", "ieee-ei", {"a": 5, "p": 0.7, "b": 0.2, "gamma": 0.5, "L": 0.04}]
NEW = [*ANY, "definite", "abb-ri", "sel-u3"]


OWN = {"form": "five-constant", "A": 0.03, "B": 2.3, "C": 1, "D": -0.4, "E": 0.05, "L": 0.02}
GE = ["ge-iac-ei", "ge-iac-vi", "ge-iac-i", "ge-iac-sti", OWN, "iec-vi"]


def draw(seed, ge=False):
    """The family, a case, a formulation and an edit."""
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]

    def has(feature):
        return feature in family or (family == "all at once" and rng.random() < 0.7)

    def pick(*options):
        return options[rng.integers(len(options))]

    def sometimes(share, **keys):
        return keys if second and rng.random() < share else {}

    second, near, ring, edited = map(has, ("format 2", "near pickup", "ring", "edited"))
    formulation, listed = pick("lp", "nlp", "nlp", "minlp", "minlp", "minlp"), rng.random() < 0.8
    ids = list("ABC"[: pick(2, 3)])
    curves = [pick(*ANY)] if ring else pick(IEC, NEW if second else ANY)
    if ge:
        curves = [pick(*GE[:-1])] if ring else GE
    steps = pick([None], [0.1], [0.1], [None, 0.1])
    min_multiple = pick(1.001, 1.001, 1.00001, 1.05)

    def relay(id):
        curve = [curves[k] for k in rng.permutation(len(curves))[: pick(1, 1, 1, 2)]]
        if sometimes(0.1, exponent=True) and formulation != "lp":
            curve = [{"a": 2.0, "p": {"min": 0.5, "max": 1.0, "step": 0.5}}]
        plugs = np.sort(np.round(rng.uniform(0.5, 8, 3), 1)).tolist()
        tds = {"min": 0.1, "max": 15 if ring else pick(0.5, 1.1, 2.0), "step": pick(*steps)}
        tds["step"] = tds["step"] and (0.5 if ring else tds["step"])
        ps = {"values": plugs} if listed else {"min": plugs[0], "max": plugs[2]}
        if ring and formulation != "nlp":
            ps = {"values": [1, 2, 4]}
        return {
            "id": id,
            "ct": 100,
            "curve": curve[:1] if formulation == "lp" else curve,
            "tds": tds | sometimes(0.1, fixed=pick(0.15, 0.5)),
            "ps": ps | {"fixed": ps["values"][0] if "values" in ps else plugs[0]},
            "time": {}
            if ring
            else pick({}, {}, {}, {"min": rng.uniform(0.1, 0.5)}, {"max": rng.uniform(0.5, 3)}),
            **sometimes(0.6, max_multiple=pick(4, 8, 20)),
            **sometimes(
                0.25, highset={"pickup": rng.uniform(2000, 4000), "time": pick(0, 0.05, 0.9)}
            ),
            **sometimes(
                0.2, backup_time=pick({"min": rng.uniform(0.5, 1)}, {"max": rng.uniform(1, 6)})
            ),
        }

    relays = {id: relay(id) for id in ids}

    def barely(id):
        """A current that one of the relay's plugs only just answers."""
        ps = relays[id]["ps"]
        plug = pick(*ps["values"]) if "values" in ps else rng.uniform(ps["min"], ps["max"])
        return 100 * plug * min_multiple * (1 + pick(1e-9, 1e-5, 1e-3, 3e-2))

    def fault(id, level):
        if ring:
            backups = {ids[ids.index(id) - 1]: level * (1 - 10 ** rng.uniform(-4, -1.5))}
            return {"primary": id, "current": level, "backups": backups}
        current = barely(id) if near and rng.random() < 0.1 else rng.uniform(1500, 4000)
        backups = {
            other: barely(other)
            if near and rng.random() < 0.5
            else max(current * rng.uniform(0.3, 1.05), 900)
            for other in ids
            if other != id and rng.random() < 0.5
        }
        return {
            "primary": id,
            "current": current,
            "backups": backups,
            "weight": pick(0, 1, 1, 2.5),
            **sometimes(0.2, cti=pick(0.0, 0.4, dict.fromkeys(list(backups)[:1], 0.15))),
            **sometimes(
                0.15, time=pick({"min": rng.uniform(0.1, 0.6)}, {"max": rng.uniform(0.5, 3)})
            ),
        }

    levels = rng.uniform(1500, 4000, pick(1, 2))
    case = docr.Case(
        name=f"trial-{seed}",
        cti=10 ** rng.uniform(-4, -2) if ring else pick(0.1, 0.2, 0.3),
        min_multiple=min_multiple,
        relays=list(relays.values()),
        faults=[fault(id, level) for level in levels for id in ids],
        **sometimes(0.3, backup_weight=pick(0.1, 1)),
    )
    keys = [("tds", id) for id in ids] + [("primary", n + 1) for n in range(len(case.faults))]
    keys += [("backup", n, id) for n, each in enumerate(case.faults, 1) for id in each.backups]

    def terms():
        return {keys[k]: pick(1, 1, -1, 0.3, -2) for k in rng.permutation(len(keys))[: pick(2, 3)]}

    edits = [
        {"sense": -1},
        {"aim": terms(), "sense": pick(1, -1)},
        {"rows": [(terms(), rng.uniform(0, 2))]},
    ]
    return family, case, formulation, pick(*edits, edits[1] | edits[2]) if edited else {}


def model_of(case, formulation, edit):
    model = docr.build_model(case, formulation)

    def part(kind, *key):
        if kind == "backup":
            return model.backup_time[key[0], case.faults[key[0] - 1].primary, key[1]]
        return (model.tds if kind == "tds" else model.primary_time)[key[0]]

    def total(terms):
        return sum(factor * part(*key) for key, factor in terms.items())

    model.added = pyo.ConstraintList()
    for terms, most in edit.get("rows", ()):
        model.added.add(total(terms) <= most)
    if "aim" in edit:
        model.total_time.expr = total(edit["aim"])
    model.total_time.sense = edit.get("sense", 1)
    return model


def answers(case, formulation, edit, seconds):
    """Each method's result, and the model that holds it."""
    for method in ("exact", "highs", "propagation", "messages", "cones"):
        model = model_of(case, formulation, edit)
        # Left to itself, `exact` takes to the cone program only on large cases.
        with patch("docr.solvers.exact._dispatch._MANY_POINTS", 0 if method == "cones" else 10**9):
            try:
                # A forced method may not suit a slow ring. What it claims on the way still counts.
                limit = {"exact": seconds, "propagation": 0.2}.get(method, 1.5)
                yield method, solve_exact(model, method.replace("cones", "exact"), limit), model
            except docr.UnsupportedModelError as error:
                assert "does not apply" in str(error)  # noqa: PT017


def trial(seed, seconds=120, ge=False):
    """Fail on any false claim. Returns the family, and the status that `exact` reached."""
    family, case, formulation, edit = draw(seed, ge)
    sense, found, plugs = edit.get("sense", 1), {}, None
    attained = math.inf
    for method, result, model in answers(case, formulation, edit, seconds):
        found[method] = result
        if result.objective is not None:
            tds, plugs = ([v[r.id].value for r in case.relays] for v in (model.tds, model.ps))
            curves = [
                next(
                    c for c in r.curve if not r.curve[1:] or model.curve_choice[r.id, c.name].value
                )
                for r in case.relays
            ]
            objective, slack = reference.measures(case, edit, curves, np.array(tds), plugs)
            assert slack.min() >= -2e-6, (seed, method, "its settings do not hold")
            assert math.isclose(objective, sense * result.objective, rel_tol=1e-8, abs_tol=1e-8), (
                seed,
                method,
            )
            attained = min(attained, objective) if slack.min() >= -1e-12 else attained

    optimum = reference.best(case, formulation, edit, plugs)
    enumerated = formulation == "lp" or (formulation == "minlp" and case.relays[0].ps.values)
    attained = min(attained, optimum)
    near = 1e-6 * abs(attained) + 1e-9
    for method, result in found.items():
        if attained < math.inf:
            assert result.status != "infeasible", (seed, method, attained)
            assert result.bound is None or sense * result.bound <= attained + near, (
                seed,
                method,
                attained,
                result.bound,
            )
        if result.status == "optimal" and enumerated:
            assert abs(sense * result.objective - optimum) <= 2 * near < math.inf, (
                seed,
                method,
                optimum,
                result.objective,
            )
    return family, found["exact"].status


if __name__ == "__main__":
    count, first = [*(int(word) for word in sys.argv[1:] if word != "ge"), 0][:2]
    counts = Counter()
    for seed in range(first, first + count):
        try:
            family, status = trial(seed, 60, "ge" in sys.argv)
        except Exception as error:
            family, status = draw(seed)[0], "WRONG"
            print(f"{seed}: {error!r}", flush=True)
        counts[family, status] += 1
        if status in ("feasible", "no_solution"):
            print(f"{seed}: {family}, left {status}", flush=True)
    for (family, status), number in sorted(counts.items()):
        print(f"{family:20}{status:12}{number:6}")
    sys.exit(any(status == "WRONG" for _, status in counts))
