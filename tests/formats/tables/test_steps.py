"""Which rows make a step, the order of the steps, and their machines."""

import pytest

from nextop.shop._model import Machine

TOP = "Job,Op,Machine,Time (min)"


def table(*steps):
    return TOP + "".join(f"\nA,{step},m{n},5" for n, step in enumerate(steps))


def order(steps):
    return [",".join(step) for step in steps]


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (["Op 10", "OP0009"], "m1 m0"),
        (["20 Mill", "10 Saw"], "m1 m0"),
        (["J1-O10", "J1-O2"], "m1 m0"),
        (["2.10", "2.1", "2.9"], "m1 m2 m0"),
        (["2.9", "2.10"], "m0 m1"),
        (["10.25", "10.5"], "m0 m1"),
        (["20.0", "10.5", "20"], "m1 m0,m2"),
        (["1.2.10", "1.2.9"], "m1 m0"),
        (["Weld", "Cut"], "m0 m1"),
        (["Drill 12", "Tap M8", "Wash"], "m0 m1 m2"),
        (["Grind 80", "Bore 12"], "m0 m1"),
        (["Weld 1", "Cut 1"], "m0 m1"),
        (["", ""], "m0 m1"),
    ],
)
def test_steps_go_by_their_numbers_and_names_by_their_rows(minutes, steps, expected):
    assert order(minutes(table(*steps))) == expected.split()


def test_an_operation_that_is_named_after_its_machine_has_no_number(minutes):
    text = f"{TOP}\nA,Oven 2,oven-2,5\nA,Press 1,press-1,5"
    assert order(minutes(text)) == ["oven-2", "press-1"]


@pytest.mark.parametrize(
    ("text", "cause", "options", "expected"),
    [
        (table("Coat 2", "Sand 1"), "part of a name", {"columns": ["step="]}, "m0 m1"),
        (table("Coat 2", "Sand 1"), '"step=Op"', {"columns": ["step=Op"]}, "m1 m0"),
        (table("1.9", "1.1"), "has lost its 0", {"columns": ["step=Op"]}, "m1 m0"),
        (table("20A", "20B"), "are both step 20A", {"same_step": "sequence"}, "m0 m1"),
        (table("Mill", "Mill"), "--same-step choice", {"same_step": "choice"}, "m0,m1"),
        (
            "Job,Rank,Machine,Time\nA,2,m0,5\nA,1,m1,5",
            "is 'Rank' the step?",
            {"columns": ["step=Rank"]},
            "m1 m0",
        ),
        (
            "Job,Machine,Time\nA,m0,5\nB,m0,5\nA,m1,5\nB,m1,5",
            "grouped by machine",
            {"columns": ["step="]},
            "m0 m1",
        ),
        (
            "Job,Task,Seq,Machine,Time\nA,7,1,m0,5\nA,8,1,m1,5",
            "line 2 and line 3 are both step 1 of job 'A', but their 'Task' is '7' and '8'",
            {"same_step": "sequence"},
            "m0 m1",
        ),
        (
            "Job,Seq,Operation,Machine,Time\nA,1,Cut,m0,5\nA,1,Cut,m1,5\nA,1,Glue,m2,5",
            "'Operation' is 'Cut' and 'Glue'",
            {"same_step": "sequence"},
            "m0,m1 m2",
        ),
        (
            "Order,Part,Op,Machine,Time\n7,cap,10,m0,5\n7,lid,10,m1,5",
            '--map "job=Order+Part"',
            {"columns": ["job=Order+Part"]},
            "m0",
        ),
        (
            "Job,Plan,Op,Machine,Time\nA,x,1,m0,5\nA,x,2,m1,5\nA,y,1,m2,5\nA,y,2,m3,5",
            "their 'Plan' is 'x' and 'y'",
            {"same_step": "choice"},
            "m0,m2 m1,m3",
        ),
        (
            "Job,Machine,Time,Machine 2,Time 2\nA,m0,5,m1,5",
            "'Machine 2' names further machines",
            {"columns": ["machine=Machine"]},
            "m0",
        ),
    ],
)
def test_an_unclear_order_is_refused_until_an_option_settles_it(
    minutes, refusal, text, cause, options, expected
):
    assert cause in refusal(text)
    assert order(minutes(text, **options)) == expected.split()


def test_with_no_step_column_the_rows_are_the_order_and_a_note_says_so(minutes, caplog):
    assert minutes("Job,Machine,Time (min)\nA,saw,1\nB,saw,2") == [{"saw": 1}]
    assert not caplog.text
    assert order(minutes("Job,Machine,Time\nA,weld,1\nA,cut,2")) == ["weld", "cut"]
    assert "in the order of their rows" in caplog.text


def test_a_sequence_that_is_left_at_0_gives_way_to_the_operation(minutes):
    assert order(minutes("Job,Sequence,Activity,Machine,Time\nA,0,20,b,1\nA,0,10,a,1")) == [
        "a",
        "b",
    ]


def test_rows_that_differ_only_in_what_is_about_their_machines_are_a_choice(minutes):
    text = """ID,Job,Op,Description,Machine,Dept,Cost,Time
1,A,1,Turn on L1,L1,N,4,5
2,A,1,Turn on L2,L2,S,6,5"""
    assert order(minutes(text)) == ["L1,L2"]


def test_steps_keep_their_numbers_and_names(read):
    text = "Job,Seq,Operation,Machine,Time\nA,0010,Cut,a,1\nA,0020,Bend,b,1\nA,0020,Trim,c,1"
    (job,) = read(text, same_step="sequence").jobs
    named = [(step.label, step.name) for step in job.operations]
    assert named == [("0010", "Cut"), ("0020", "Bend"), ("0020/2", "Trim")]


@pytest.mark.parametrize(
    "cell", ["[K1 K2]", "\"['K1', 'K2']\"", "K1/K2", "K1;K2", '"K2, K1"', "K1 or K2", "K1 K2"]
)
def test_a_list_of_machines_is_a_choice(minutes, cell):
    assert minutes(f"{TOP}\nA,1,{cell},5") == [{"K1": 5, "K2": 5}]


@pytest.mark.parametrize("name", ["Saw, big", "Cut/Deburr", "Wash & Dry", "VF-2/50", "QC (final)"])
def test_a_name_with_a_separator_stays_a_name(minutes, name):
    assert minutes(f'{TOP}\nA,1,"{name}",5') == [{name: 5}]


def test_what_could_be_a_list_or_a_name_needs_the_option_or_the_plant(minutes, refusal, save):
    text = f"{TOP}\nA,1,cut/trim,5\nB,1,cut,5"
    assert "say --machine-lists no or --machine-lists yes" in refusal(text)
    assert minutes(text, machine_lists="no") == [{"cut/trim": 5}]
    plant = save('{"machines": ["cut", "trim"]}', "plant.json")
    assert (
        minutes(text, machine_lists="yes") == minutes(text, plant=plant) == [{"cut": 5, "trim": 5}]
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [("K1+K2,5", "runs on one"), ("K1-K3,5", "runs on one"), ('"K1,K2","3,4"', "several times")],
)
def test_a_list_that_is_no_plain_choice_is_refused(refusal, row, cause):
    assert cause in refusal(f"{TOP}\nA,1,{row}")


def test_a_column_of_alternatives_adds_to_the_choice(minutes):
    assert minutes(f"{TOP},Alternate machine\nA,1,saw,5,laser") == [{"laser": 5, "saw": 5}]


def test_a_work_centre_has_as_many_machines_as_the_table_says(read):
    scenario = read("Job,Work centre,Number of machines,Time\nA,Weld,2,5\nB,Pack,1,5")
    welders = (Machine(f"Weld-{n}", work_centre="Weld") for n in (1, 2))
    assert scenario.machines == (Machine("Pack"), *welders)


def test_the_number_of_a_steps_choices_makes_no_copies(read, caplog):
    assert len(read(f"{TOP},Num machines\nA,1,a,5,2\nA,1,b,5,2\nA,2,c,5,1").machines) == 3
    assert "each name counts as one machine" in caplog.text


def test_a_setup_group_stays_on_its_step(read, routed):
    (job,) = read(f"{TOP},Setup group\nA,1,press,5,die-3\nA,2,wash,5,").jobs
    assert [job.family, *(step.family for step in job.operations)] == [None, "die-3", None]
    (gear,) = read(**routed("Item,Op,Machine,Time,Family\ngear,1,a,5,\ngear,2,b,5,red")).products
    assert [gear.family, *(step.family for step in gear.routing)] == [None, None, "red"]


def test_a_family_on_a_jobs_first_row_is_the_jobs(read, caplog):
    assert read(f"{TOP},Family\nA,1,saw,5,steel\nA,2,mill,5,").jobs[0].family == "steel"
    assert '--map "setup_group=Family"' in caplog.text


VERSIONS = (
    "Item,Version,Op,Machine,Time (min)\ngear,1,10,hob,2\ngear,1,20,shave,1\ngear,2,10,skive,4"
)


def test_the_version_of_a_routing_comes_from_the_order_or_the_option(minutes, refusal, routed):
    assert "a routing for each 'Version' of 1, 2; say --routing-version" in refusal(
        **routed(VERSIONS)
    )
    assert minutes(**routed(VERSIONS, routing_version="1")) == [{"hob": 20}, {"shave": 10}]
    orders = "Order,Item,Qty,Version\nA,gear,10,2"
    assert minutes(**routed(VERSIONS, orders, routing_version="1")) == [{"skive": 40}]
    assert "and none for 3" in refusal(**routed(VERSIONS, orders.replace("10,2", "10,3")))


def test_the_revisions_of_single_steps_are_one_routing(minutes, routed):
    assert len(minutes(**routed("Item,Op,Rev,Machine,Time\ngear,1,A,a,1\ngear,2,B,b,1"))) == 2
