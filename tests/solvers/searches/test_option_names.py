"""An option's plain name and its first name mean the same, through every way in."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest

import docr
from docr.solvers import SearchOptions

BUDGET = {"population": 10, "iterations": 60, "seed": 3}
NAMES = [
    ("bound_handling", "strays", "clip"),
    ("bounds_interval", "renewal", 2),
    ("random_scope", "draws", "individual"),
]


def model():
    return docr.build_model(docr.load_case("3bus"), "nlp")


def by_plugin(**options):
    solved = model()
    pyo.SolverFactory("ojaya").solve(solved, **BUDGET, **options)
    return solved.total_time()


def by_study(**keywords):
    return docr.compare("3bus:nlp", "ojaya", runs=1, **BUDGET, **keywords).runs["objective"][0]


@pytest.mark.parametrize(("plain", "first", "value"), NAMES)
@pytest.mark.parametrize(
    "run",
    [
        lambda **options: docr.ojaya(docr.vectorize(model()), **BUDGET, **options).objective,
        lambda **options: docr.solve(model(), "ojaya", **BUDGET, **options).objective,
        by_plugin,
        by_study,
        lambda **options: by_study(parameters={"ojaya": options}),
    ],
)
def test_both_names_change_a_run_in_the_same_way(run, plain, first, value):
    assert run(**{plain: value}) == run(**{first: value}) != run()


@pytest.mark.parametrize(("plain", "first", "value"), NAMES)
def test_the_record_and_the_command_take_both(cli, plain, first, value):
    options = SearchOptions(**{plain: value})
    assert options == SearchOptions(**{first: value}) == replace(SearchOptions(), **{plain: value})
    assert getattr(options, plain) == getattr(options, first) == value
    command = "solve", "3bus", "--formulation=nlp", "--method=ojaya", "--iterations=60", "--json"
    one, other = (cli(*command, f"--option={name}={value}").json for name in (plain, first))
    assert one["settings"] == other["settings"] != cli(*command).json["settings"]


def test_two_values_for_one_option_are_refused():
    with pytest.raises(docr.InputError, match="bound_handling and strays are two names"):
        docr.solve("3bus", "ojaya", strays="clip", bound_handling="redraw")


def test_a_users_own_parameter_keeps_its_name():
    def mine(problem, bound_handling):
        return getattr(problem, bound_handling)

    study = docr.compare("3bus", mine, runs=1, parameters={"mine": {"bound_handling": "upper"}})
    assert study.summary[["parameters", "failed_runs"]].iloc[0].tolist() == [
        "bound_handling=upper",
        0,
    ]


def test_limits_on_what_is_shown_have_plain_names():
    result = docr.solve("8bus")
    assert len(docr.plots.margins(result, max_pairs=3).axes[0].patches) == 3
    with pytest.raises(docr.InputError, match="max_pairs is -1"):
        docr.plots.margins(result, max_pairs=-1)
    drawn = [docr.plots.network(result, **limit) for limit in ({"max_relays": 4}, {"most": 4}, {})]
    plain, first, whole = (len(figure.axes[0].get_children()) for figure in drawn)
    assert plain == first < whole
    with pytest.raises(docr.InputError, match="too many to write out"):
        docr.to_latex("3bus", numbers=True, max_constraints=2)
