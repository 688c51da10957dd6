"""What a study shows, in sentences. A method beats another only where a test says so."""

from collections.abc import Iterator
from typing import Any

from docr._presentation.study_wording import handling, marked, titles
from docr._records.ranking import LEVEL, median_run, rank_key
from docr._records.study_tables import StudyRecord, reference_value, runs_by_method
from docr.cases.errors import listing


def headline(study: StudyRecord, index: int) -> str:
    title, found = titles(study)[index], study.references[index]
    unit, best = " s" if study.cases[index] else "", reference_value(study, index).value
    case = study.cases[index]
    covers = f" It covers the {len(case.faults):,} listed faults, and no others." if case else ""
    if found.optimum is not None:
        proof = f"proved by {found.method} in {found.seconds:.3f} s"
        return f"{title}: optimum {found.optimum:.6f}{unit}, {proof}{'.' * bool(covers)}{covers}"
    if found.status == "infeasible":
        return f"{title}: infeasible, so nothing was run. Solve it to see the conflict.{covers}"
    gaps = "no gaps" if best is None else f"gaps are to the best known, {best:.6f}{unit}"
    bound = "" if found.bound is None else f"; bound {found.bound:.6f}"
    return f"{title}: no proved optimum, so {gaps}{bound}.{covers} {found.message}".strip()


def _sweep(study: StudyRecord, index: int) -> Iterator[str]:
    """For a case with a network, what the sweep has and has not seen."""
    case, found = study.cases[index], study.references[index]
    if case and case.network:
        swept = found.message if found.optimum is not None else ""
        yield f"{swept} Runs are not swept: give their settings to docr check.".strip()


def overall(study: StudyRecord) -> Iterator[str]:
    if len(ranks := study.ranks):
        names = {method.method: marked(method) for method in study.plan.methods}
        first = ranks.loc[ranks["mean_rank"].idxmin()]
        lead = ranks["mean_rank"] - first["mean_rank"]
        leaders = listing(ranks["method"][lead < 1e-9].map(names))
        behind = ranks["method"][lead > first["critical_difference"]].map(names)
        yield (
            f"Best mean rank over {first['cases']} cases: {leaders}, {first['mean_rank']:.2f}. "
            f"Behind by more than the critical difference, {first['critical_difference']:.2f}: "
            f"{listing(behind) or 'none'}."
        )


def findings(study: StudyRecord, index: int) -> Iterator[str]:
    """Name the best method, and the best with a constant penalty; and note unequal budgets."""
    yield from _sweep(study, index)
    methods, groups = study.plan.methods, runs_by_method(study, index)
    ran = [number for number, runs in enumerate(groups) if runs]
    if not ran:
        return
    yield from _leader(study, index, ran, "")
    plain = [number for number in ran if methods[number].handling == "constant"]
    ranks = study.summary["rank"].to_numpy()[index * len(methods) :]
    led_by_another = len(plain) >= 2 and ranks[plain].min() > ranks[ran].min()
    if led_by_another and len({methods[number].penalty for number in plain}) == 1:
        terms = f" with the paper's handling ({handling(methods[plain[0]])})"
        yield from _leader(study, index, plain, terms)
    budgets = {n: most for n in ran if (most := max(run.budget or 0 for run in groups[n]))}
    if len(set(budgets.values())) > 1:
        most, least = max(budgets.values()), min(budgets.values())
        largest = listing(methods[number].method for number in budgets if budgets[number] == most)
        yield f"Budgets differ: {most:,} evaluations for {largest}; the least is {least:,}."
        yield "  For equal budgets, give --evaluations N."


def _leader(study: StudyRecord, index: int, among: list[int], terms: str) -> Iterator[str]:
    methods, reference = study.plan.methods, reference_value(study, index)
    ranks = study.summary["rank"].to_numpy()[index * len(methods) :]
    first = min(among, key=lambda number: ranks[number])
    leaders = [number for number in among if ranks[number] == ranks[first]]
    runs = runs_by_method(study, index)[first]
    if 2 * (feasible := sum(run.objective is not None for run in runs)) <= len(runs):
        yield f"No method{terms} found a feasible point in most of its runs."
        return
    value = reference.sense * median_run([rank_key(run, reference) for run in runs]).value
    gap = reference.gap(value)
    where = f"at {value:.6g}" if gap is None else f"{gap:z.2%} from the {reference.name}"
    if feasible < len(runs):
        where += f" (feasible in {feasible} of {len(runs)} runs; the rest count as worst)"
    names = listing(marked(methods[number]) for number in leaders)
    if len(among) == 1:
        yield f"The median run of {names} ends {where}."
        return
    yield f"Best median run{terms}: {names}, {where}."
    others = [methods[number].method for number in among if number != first]
    yield "  " + _evidence(study, index, methods[first].method, others)


def _evidence(study: StudyRecord, index: int, leader: str, others: list[str]) -> str:
    case, tests = study.plan.cases[index], study.tests
    here = tests[
        (tests["case"] == case.case)
        & (tests["formulation"].isna() | (tests["formulation"] == case.formulation))
        & (tests["test"] == "wilcoxon")
    ]
    if not len(here) or len(here) * 2.0 ** (1 - here["samples"].max()) >= LEVEL:
        return "There are too few runs to tell any difference from chance."
    winners: dict[Any, Any] = {
        frozenset((test.first, test.second)): test.better for test in here.itertuples()
    }
    beaten = [other for other in others if winners.get(frozenset((leader, other))) == leader]
    rest = [other for other in others if other not in beaten]
    if not beaten:
        return f"The tests do not show {leader} to be better than {listing(rest)}."
    but = f"; they do not put it ahead of {listing(rest)}" if rest else ""
    return f"The tests show that {leader} beats {listing(beaten)}{but}."
