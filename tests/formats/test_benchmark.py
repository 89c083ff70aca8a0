import runpy

import pytest

from nextop.formats import read_scenario

JOBSHOP = "2 3\n0 5 1 4 2 9\n2 2 0 7 1 1\n"
JOBSHOP_TIMES = [[{"M0": 5}, {"M1": 4}, {"M2": 9}], [{"M2": 2}, {"M0": 7}, {"M1": 1}]]
FLEXIBLE = "2 3 1.33\n2 2 1 5 3 4 1 2 3\n1 1 1 7\n"
FLEXIBLE_TIMES = [[{"M1": 5, "M3": 4}, {"M2": 3}], [{"M1": 7}]]
TAILLARD = """Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound
 2 3 840612802 398197754 21 18
Times
 5 4 9
 2 7 1
Machines
 1 2 3
 3 1 2
"""


def times(scenario):
    return [[operation.times for operation in job.operations] for job in scenario.jobs]


@pytest.mark.parametrize(
    "text",
    [
        JOBSHOP,
        JOBSHOP.replace("\n", "\r\n\r\n").replace(" ", "\t"),
        f"# job, step, machine, duration\n{JOBSHOP}# end\n",
        f" ++++\n instance x1\n ++++\n A 2x3 instance (Table 1, 1984)\n{JOBSHOP} +++ EOF +++\n",
        JOBSHOP.replace("9\n", "9  # the first job\n"),
        JOBSHOP.replace("4 2", "4\n2"),
        JOBSHOP.replace("5", "5.0"),
    ],
)
def test_a_job_shop_is_read_as_it_is_found(read, text):
    scenario = read(text, "shop.txt")
    assert times(scenario) == JOBSHOP_TIMES
    assert [job.id for job in scenario.jobs] == ["J0", "J1"]


@pytest.mark.parametrize("name", ["shop.fjs", "shop.FJS", "shop.txt", "shop"])
@pytest.mark.parametrize("header", ["2 3 1.33", "2 3 1,33", "2 3 1", "2 3"])
def test_a_flexible_shop_is_read_under_any_name(read, name, header):
    assert times(read(FLEXIBLE.replace("2 3 1.33", header), name)) == FLEXIBLE_TIMES


@pytest.mark.parametrize("text", [TAILLARD, "2 3\n5 4 9\n2 7 1\n1 2 3\n3 1 2\n"])
def test_two_matrices_are_read(read, text):
    expected = [[{"M1": 5}, {"M2": 4}, {"M3": 9}], [{"M3": 2}, {"M1": 7}, {"M2": 1}]]
    assert times(read(text, "ta.txt")) == expected


def test_machines_keep_their_numbers_and_times_their_decimals(read):
    assert times(read("1 2\n1 2.5 2 0,25\n", "a.txt")) == [[{"M1": 2.5}, {"M2": 0.25}]]
    assert times(read("1 2\n1 2 0 2.5 1 3\n", "a.fjs")) == [[{"M0": 2.5, "M1": 3}]]


def test_numbers_that_fit_two_layouts_need_the_option(read, refusal):
    text = "1 2\n1 1 2 2\n"
    assert "--layout" in refusal(text, "a.txt")
    assert times(read(text, "a.txt", layout="jobshop")) == [[{"M1": 1}, {"M2": 2}]]
    assert times(read(text, "a.txt", layout="flexible")) == [[{"M2": 2}]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (JOBSHOP.replace("2 3", "3 3"), "line 3: the file ends 1 short"),
        (JOBSHOP + "0 1 1 1 2 1\n", "line 4: this line is left over"),
        (JOBSHOP * 2, "line 4: this line is left over"),
        (JOBSHOP.replace("9", "9 8"), "line 2: '8' is left over"),
        (JOBSHOP.replace(" 9", ""), "line 2: it ends where time 3 of 3"),
        (JOBSHOP.replace("9\n2", "\n9 2"), "line 2: it ends where"),
        (JOBSHOP.replace("7", "7O"), "line 3: time 2 of 3 is '7O'"),
        (JOBSHOP.replace("7", "-7"), "line 3: time 2 of 3 must be a number from 0"),
        (JOBSHOP.replace("0 7", "4 7"), "line 3: machine 4 is beyond"),
        (JOBSHOP.replace("0 7", "3 7"), "line 3: machines 0 and 3 are both in use"),
        (JOBSHOP.replace("0 7", "0.5 7"), "line 3: a machine number must be a whole"),
        ("2 4\n0 1 1 1\n1 2 0 2\n0 3 1 3\n1 4 0 4\n", "line 4"),
        (FLEXIBLE.replace("1 7", "1 7 7"), "line 3: '7' is left over"),
        (FLEXIBLE.replace(" 1.33", "").replace("1 7", "1"), "line 3: it ends where a time"),
        (FLEXIBLE.replace("3 4", "1 4"), "line 2: operation 1 of 2 has two times"),
        (TAILLARD.replace("3 1 2", "3 1 1"), "line 8: a row of machines names one of them twice"),
        (TAILLARD.replace(" 2 7 1", " 2 7"), "line 5: it ends where"),
        ("0 5 1 4\n", "line 1: the numbers of jobs and machines should come first"),
        ("999999999 999999999\n0 1\n", "line 2"),
        ("Dear colleague,\n", "this is not a scenario"),
    ],
)
def test_a_miscount_is_refused_with_its_line(refusal, text, cause):
    assert cause in refusal(text, "shop.txt")


def test_the_public_files_read_as_the_reference_reads_them(shared):
    reference = runpy.run_path(str(shared / "check_schedule.py"))["read_scenario"]
    files = [path for path in shared.glob("benchmarks/*/*") if path.suffix != ".csv"]
    assert files
    for path in files:
        scenario, expected = read_scenario(path), reference(path)
        assert {m.id for m in scenario.machines} == {m["id"] for m in expected["machines"]}
        for job, row, wanted in zip(scenario.jobs, times(scenario), expected["jobs"], strict=True):
            terms = (
                wanted["id"],
                wanted.get("release", 0),
                wanted.get("due"),
                wanted.get("weight", 1),
            )
            assert (job.id, job.release, job.due, job.weight) == terms
            assert row == [operation["times"] for operation in wanted["operations"]]


@pytest.mark.parametrize("end", ["", " -1 -1"])
def test_jobs_may_differ_in_length(read, end):
    lines = ["3 3", f"0 4 2 6{end}", f"1 8{end}", f"2 1 0 2 2 3 1 9{end}"]
    assert list(map(len, times(read("\n".join(lines), "a.txt")))) == [2, 1, 4]


def test_a_short_last_job_may_be_a_file_that_was_cut_off(read, refusal):
    text = JOBSHOP.removesuffix(" 1 1\n")
    assert "line 3: it has 2 operations, not the 3" in refusal(text, "a.txt")
    assert times(read(text, "a.txt", layout="uneven"))[1] == JOBSHOP_TIMES[1][:2]


def test_a_flow_shop_has_a_line_for_each_machine(read):
    scenario = read(
        "jobs, machines, seed, bounds :\n3 2 99 30 25\nprocessing times :\n1 2 3\n4 5 6", "a"
    )
    assert times(scenario) == [[{"M1": a}, {"M2": a + 3}] for a in (1, 2, 3)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TAILLARD * 3, "the file seems to hold 3 instances"),
        (FLEXIBLE + "0 1 2\n1 0 2\n2 1 0\n", "looks like a setup matrix"),
        ("4 2 3\n0 1\n2 3\n1 0 6\n1 2 5\n", "fits no known layout"),
    ],
)
def test_another_layout_is_named_as_such(refusal, text, cause):
    assert cause in refusal(text, "a.txt")
