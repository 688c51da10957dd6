import pytest

import docr


def test_a_seed_gives_one_network():
    case = docr.meshed_case(40, seed=3, faults=3, stepped=True, max_multiple=20)
    assert case == docr.meshed_case(40, seed=3, faults=3, stepped=True, max_multiple=20)
    assert case.faults != docr.meshed_case(40, seed=4, faults=3).faults
    assert (len(case.relays), len(case.faults), case.format, case.formulation) == (
        40,
        120,
        2,
        "minlp",
    )


@pytest.mark.parametrize("relays", [12, 14, 16, 30, 100])
def test_every_size_is_meshed_and_can_be_coordinated(relays):
    case = docr.meshed_case(relays, faults=2)
    assert all(fault.backups for fault in case.faults)
    assert docr.solve(case).status == "optimal"


def test_scenarios_add_pairs_and_no_weight():
    case = docr.meshed_case(12, pairs=300)
    assert 300 <= case.pair_count < 310
    assert sum(fault.weight for fault in case.faults) == 12


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"relays": 13}, "even"),
        ({"relays": 4}, "12 or more"),
        ({"relays": 10**7}, "limit"),
        ({"relays": 12, "faults": 10**9}, "limit"),
    ],
)
def test_bad_sizes_are_refused(keywords, words):
    with pytest.raises(docr.InputError, match=words):
        docr.meshed_case(**keywords)
