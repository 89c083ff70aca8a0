"""The shared collection of awkward files, each with its makespan or the cause of its refusal."""

import shlex

import pytest

OUTCOMES = {
    "samestep-a.csv": "their 'Task' is",
    "samestep-c-orders.csv": "their 'Operation' is",
    "version-a-orders.csv": "a routing for each 'Version'",
    "named-a.csv": 3300,
    "dotted.csv": 6000,
    "list-a.csv": 3600,
    "list-c.csv": 2400,
    "unitcol-a.csv": 17100,
    "unitcol-b.csv": 12600,
    "unitcol-d.csv": 11520,
    "sap-a.txt --map": 11700,
    "sap-a.txt": "among 'AUFNR'",
    "sap-b.txt --map": 7200,
    "sap-b.txt": "say --decimal",
    "sap-c.txt": 1800,
    "total-a.csv": 5400,
    "fixed-a-orders.csv": 8400,
    "fixed-c.csv": '--map "fixed_time=Duration (min)"',
    "per100-a-orders.csv": 3600,
    "lot-a-orders.csv": '--map "base_quantity=Batch Size"',
    "family-a-orders.csv": 4200,
    "family-b.csv": 3600,
    "nostep-a-orders.csv --routings setuphdr": 32400,
    "nostep-a-orders.csv": 25200,
    "nostep-c.csv": 3900,
    "status-a.csv": 1800,
    "cap-a.csv": 3600,
    "nojobs-a.json": "no key 'jobs' (it has 'orders')",
    "blankparent-a-orders.csv": 3600,
    "unitsrow-a.csv": 1200,
    "ragged-a.txt": 15,
    "foreign-": "a scenario looks like",
    "sdst-a.fjs": "setup matrix",
    "assembly-a.txt": "fits no known layout",
    "dwave-a.txt": "fits no known layout",
    "tai-multi.txt": "2 instances",
    "tai-flow.txt": 20,
    "events-a.jsonl": "JSON Lines",
    "log-a.csv": 6600,
}


@pytest.mark.parametrize("start", OUTCOMES)
def test_a_case_gives_its_right_result(nextop, shared, monkeypatch, start):
    monkeypatch.chdir(shared / "tables")
    lines = (shared / "tables" / "cases.tsv").read_text().splitlines()[1:]
    commands = [line.split("\t")[1].removeprefix("nextop simulate ") for line in lines]
    own = [command for command in commands if next(filter(command.startswith, OUTCOMES)) == start]
    assert own
    for command in own:
        code, output = nextop("simulate", *shlex.split(command))
        outcome = OUTCOMES[start]
        expected = (2, outcome) if isinstance(outcome, str) else (0, f": makespan {outcome} (")
        assert (code, expected[1] in output) == (expected[0], True), output
