"""Machines, operators, tools and changeovers from tables."""

import pytest

from nextop.formats import write_scenario
from nextop.shop._model import Changeover, Machine, Operator, Tool

JOBS = "Job,Machine,Time,Family\nA,booth,60,white\nB,booth,60,black"
BOTH_WAYS = Changeover(300, "white", "black"), Changeover(1800, "black", "white")


def rows(text):
    return [line.split(",") for line in text.splitlines()]


@pytest.mark.parametrize(
    ("matrix", "options"),
    [
        ("From \\ To (min),white,black\nwhite,0,5\nblack,30,-", {}),
        ("To \\ From,black,white\nblack,,5\nwhite,30,", {"unit": "min"}),
        ("Changeovers in minutes\n,white,black\nwhite,,5\nblack,30,", {}),
        (";white;black\nwhite;;5 min\nblack;0,5 h;", {}),
        ("From,To,Setup (min)\nwhite,black,5\nblack,white,30", {}),
    ],
)
def test_a_matrix_or_a_list_gives_the_changeovers(read, save, matrix, options):
    assert read(JOBS, changeovers=save(matrix, "matrix.csv"), **options).changeovers == BOTH_WAYS


def test_a_matrix_may_be_a_sheet_for_one_machine(read):
    matrix = [["min", "white", "black"], ["white", 0, 5], ["black", 30, 0]]
    scenario = read({"Jobs": rows(JOBS), "Changeovers on booth": matrix})
    assert [(c.time, c.machines) for c in scenario.changeovers] == [
        (300, ("booth",)),
        (1800, ("booth",)),
    ]


def test_a_matrix_between_products_makes_each_a_family(read, routed, save):
    matrix = save("(s),gear,cam\ngear,,5\ncam,7,", "matrix.csv")
    scenario = read(**routed("Item,Machine,Time\ngear,a,1\ncam,a,1", changeovers=matrix))
    assert [product.family for product in scenario.products] == ["gear", "cam"]
    write_scenario(plant := matrix.with_suffix(".json"), scenario)
    assert read(**routed("Item,Machine,Time\ngear,a,2", plant=plant)).products[0].family == "gear"


@pytest.mark.parametrize(
    ("jobs", "matrix", "cause"),
    [
        (JOBS, ",white,black\nwhite,,5\nblack,30,", "line 2, column 'time': what unit is 5 in?"),
        (JOBS, "(s),white,black\nwhite,,x\nblack,30,", "'x' is not a duration"),
        (JOBS, "a,b,c\n1,2,3", "this is neither a matrix"),
        (JOBS, "From,To,Time (s)\nwhite,black,5\nwhite,black,6", "has another time already"),
        ("Job,Machine,Time\nA,m,1", "From,To,Time (s)\nred,tan,5", "no step has a family"),
    ],
)
def test_changeovers_that_are_unclear_or_void_are_refused(refusal, save, jobs, matrix, cause):
    assert cause in refusal(jobs, changeovers=save(matrix, "matrix.csv"))


SHEETS = {
    "Jobs": "Job,Work centre,Time,Fixture\nA,turn,60,chuck\nA,oven,60,",
    "Machines": "Machine,Work centre,Speed,Batch size,Skill,Attended\n"
    "L1,turn,120%,,turner,setup\noven,,,4,,",
    "Operators": "Operator,Skills\nop-1,turner; fitter\nop-2,turner\nop-2,welder",
    "Tools": "Tool,Count\nChuck,2",
}


def test_the_plant_may_be_in_sheets_or_in_files(read, save):
    scenario = read({title: rows(text) for title, text in SHEETS.items()})
    lathe = Machine("L1", work_centre="turn", speed=1.2, skill="turner", attended="setup")
    assert scenario.machines == (lathe, Machine("oven", batch_size=4))
    skills = ("turner", "fitter"), ("turner", "welder")
    assert scenario.operators == tuple(map(Operator, ("op-1", "op-2"), skills))
    assert (scenario.tools, scenario.jobs[0].operations[0].tool) == ((Tool("Chuck", 2),), "Chuck")
    files = {title.lower(): save(text, f"{title}.csv") for title, text in SHEETS.items()}
    assert read(files.pop("jobs").read_text(), **files) == scenario


def test_the_steps_may_say_what_their_machines_need(read, save):
    plant = save(
        'machines = ["kiln"]\noperators = [{id = "op-1", skills = ["fire"]}]', "plant.toml"
    )
    text = "Job,Machine,Time,Skill,Jobs per batch,Speed factor,Speed\nA,kiln,60,fire,3,2,900"
    assert read(text, plant=plant).machines == (
        Machine("kiln", skill="fire", batch_size=3, speed=2),
    )


def test_a_tool_that_the_plant_lacks_is_refused(refusal, save):
    tools = save("Tool,Count\nvise,1", "tools.csv")
    assert "column 'Tool': unknown tool 'jig'" in refusal(
        "Job,Machine,Time,Tool\nA,m,1,jig", tools=tools
    )
