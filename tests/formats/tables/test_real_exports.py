"""The habits of real plants' exports and logs. Each option that a refusal names must settle it."""

import csv
import re
import shlex

import pytest

from nextop._config import read_config
from nextop.shop import _events as events
from nextop.shop._model import Job, Machine, Plant, Product, RoutingStep
from tests.files import advised
from tests.journal.journals import Recorder, config_for

STEPS = "Job,Step,Machine"


def flags(said):
    return [[f"--{flag}", value] for flag, value in advised(said.partition("error: ")[2])]


def test_each_shared_case_is_read_or_settled_by_the_option_that_is_named(
    nextop, shared, monkeypatch
):
    monkeypatch.chdir(shared / "exports")
    for case in csv.DictReader((shared / "exports" / "cases.csv").read_text().splitlines()):
        words = ["simulate", case["file"], *shlex.split(case["flags"]), "--policy", "spt"]
        code, said = nextop(*words)
        if code and case["may_refuse"] == "1":
            code, said = nextop(*words, *flags(said)[0])
        assert re.search(rf"makespan {case['makespan']}\b", said), (case["file"], said)


@pytest.mark.parametrize(
    ("text", "spans"),
    [
        (f"{STEPS},Time (h),Lot\nA,1,saw,2,x\nA,1,saw,2,y", [14400, 7200]),
        (f"{STEPS},Time (h)\nA,1,saw,2\nA,1,saw,2", [14400, 7200]),
        (f"{STEPS},Time (h),Outside,Lead time\nA,1,plater,0,Y,4", [4 * 86400]),
        (
            f"{STEPS},Start,End,Hours Booked\nA,1,saw,2027-04-05 06:00,2027-04-09 12:00,2\n"
            "A,2,mill,2027-04-05 06:00,2027-04-09 12:00,1",
            [10800],
        ),
        (f"{STEPS},Start,End\nA,1,saw,2027-10-31 02:40,2027-10-31 02:10", [1800]),
        (f"{STEPS},Time left\nA,1,saw,2", None),
    ],
)
def test_each_option_of_a_refusal_settles_its_file(nextop, save, text, spans):
    code, said = nextop("simulate", path := save(text))
    assert code == 2
    if spans is None:
        assert (
            "Say --unit" in said and "makespan 7200 " in nextop("simulate", path, "--unit", "h")[1]
        )
        return
    results = [nextop("simulate", path, *option) for option in flags(said)]
    assert {code for code, _ in results} == {0}, results
    found = [int(re.search(r": makespan (\d+)", said)[1]) for _, said in results]
    assert found[: len(spans)] == spans


@pytest.mark.parametrize(
    "header",
    ["Hours Remaining", "Remaining Run Hrs", "Est. hours left", "hrs_left", "Rem. Time (h)"],
)
def test_the_time_that_is_left_is_a_duration_and_is_not_shortened_again(read, header):
    (job,) = read(f"{STEPS},Qty,Qty done,{header}\nA,1,saw,10,5,2\nA,2,mill,10,0,1").jobs
    assert (job.operations[0].times, job.quantity_done) == ({"saw": 7200}, 0)


def test_a_unit_counts_anywhere_in_a_header_that_is_mapped(minutes):
    for header, expected in (("Hours To Go", 120), ("Labor Mins Open", 2), ("Min Run", 2 / 60)):
        found = minutes(f"{STEPS},{header}\nA,1,saw,2", columns=[f"duration={header}"])
        assert found == [{"saw": pytest.approx(expected, abs=1e-6)}]


def test_planned_hours_go_before_those_that_are_left_and_a_note_offers_these(minutes, caplog):
    assert minutes(f"{STEPS},Est hours,Hours left\nA,1,saw,2,1") == [{"saw": 120}]
    assert '--map "duration=Hours left"' in caplog.text


def test_a_planned_time_and_one_that_is_left_never_mix(minutes, refusal):
    text = f"{STEPS},Est_Total_Hrs,Rem_Run_Hrs,Rem_Setup_Hrs\nA,1,saw,3,1,0.5"
    assert minutes(text) == [{"saw": 180}]
    assert minutes(text, columns=["total_time="]) == [{"saw": 90}]
    assert "no column for duration" in refusal(f"{STEPS},Days left\nA,1,saw,3")


@pytest.mark.parametrize("cell", ["-1.5", "1.5-", "(1.5)", "-0:30"])
def test_an_overrun_leaves_no_time(minutes, cell):
    assert minutes(f"{STEPS},Hours\nA,1,saw,{cell}\nA,2,mill,1") == [{"saw": 0}, {"mill": 60}]


@pytest.mark.parametrize(
    ("piece", "lot"), [("per_piece", "per_lot"), ("PerUnit", "PerBatch"), ("piece", "lot")]
)
def test_a_column_of_any_name_can_say_what_a_time_is_for(minutes, routed, piece, lot):
    routings = f"Item,Step,Machine,Time (min),Mode\ngear,1,saw,2,{piece}\ngear,2,oven,30,{lot}"
    assert minutes(**routed(routings)) == [{"saw": 20}, {"oven": 30}]


def test_a_part_of_a_cycle_takes_a_whole_one_also_on_a_gateway(minutes, routed, nextop, save):
    routings = "Item,Step,Machine,Cycle time (min),Pcs per shot\ngear,1,press,5,4"
    assert minutes(**routed(routings)) == [{"press": 15}]
    assert minutes(f"{STEPS},Qty,Cycle time (min),Parts per cycle\nA,1,press,8,5,4") == [
        {"press": 10}
    ]
    assert nextop("init", save("Order,Item,Qty\nA,gear,1"), "--routings", "routings.csv")[0] == 0
    assert (
        read_config(save("", "x").with_name("gateway.toml")).products[0].routing[0].pieces_for(5)
        == 8
    )


def test_a_work_centres_own_times_are_part_of_each_step(minutes, routed):
    header = (
        "Item,Operations/Work Center,Operations/Duration,Operations/Work Center/Time before prod."
    )
    assert minutes(**routed(f"{header}\ngear,saw,2,15", unit="min")) == [{"saw": 35}]


@pytest.mark.parametrize(
    ("header", "size", "count"),
    [("Job Capacity", 3, 3), ("Production Capacity", 500, 1), ("Capacity", 8, 1)],
)
def test_only_a_capacity_in_jobs_makes_machines(read, save, caplog, header, size, count):
    machines = save(f"Workstation,{header},Setup time\nrig,{size},5", "machines.csv")
    assert len(read(f"{STEPS},Time\nA,1,rig,5", machines=machines).machines) == count
    assert (
        f"batch_size={header}" in caplog.text and "'Setup time' is in no step's time" in caplog.text
    )


def test_a_supplier_with_a_lead_time_does_the_step_unless_it_stands_beside_all(minutes):
    text = f"{STEPS},Hours,Vendor,Lead days\nA,1,saw,1,{{}}\nA,2,plating,0.1,Zinc Co,2"
    assert minutes(text.format(",")) == [{"saw": 60}, {"plating": 2880}]
    assert minutes(text.format("Zinc Co,2")) == [{"saw": 60}, {"plating": 6}]


@pytest.mark.parametrize(
    ("status", "done"),
    [
        *[
            (word, 1)
            for word in ("40-Operation Complete", "C - Op done", "Completed (4)", "Terminada")
        ],
        *[(word, 0) for word in ("30-Setup Complete", "Not complete", "Material complete")],
    ],
)
def test_a_status_may_have_a_code_and_a_subject(read, status, done):
    (job,) = read(f"{STEPS},Time,Op status\nA,1,saw,5,{status}\nA,2,mill,5,").jobs
    assert job.steps_done == done


def test_a_finished_operation_does_not_close_its_order(read, routed):
    orders = "Order,Item,Qty,Status\nA,gear,1,40-Operation Complete"
    assert read(**routed("Item,Step,Machine,Time (s)\ngear,1,saw,5", orders)).jobs


def test_a_step_that_is_repeated_for_its_materials_waits_for_the_last(read):
    rows = ["A,1,saw,1,bar,2,2027-04-06", "A,1,saw,1,pin,8,2027-04-08", "A,2,mill,1,bar,2,"]
    text = "\n".join([f"{STEPS},Hours,Component,Qty,Material date", *rows])
    (job,) = read(text, start="2027-04-05").jobs
    assert ([step.not_before for step in job.operations], job.quantity) == ([3 * 86400, None], 1)


def test_of_dates_that_differ_by_step_the_outermost_count(read):
    rows = "A,1,saw,1,2027-04-06,2027-04-07\nA,2,mill,1,2027-04-08,2027-04-09"
    text = f"{STEPS},Hours,Start date,Due date\n{rows}"
    (job,) = read(text, start="2027-04-05").jobs
    assert (job.release, job.due) == (86400, 5 * 86400)
    (job,) = read(text, start="2027-04-05", columns=["not_before=Start date"]).jobs
    assert [step.not_before for step in job.operations] == [86400, 3 * 86400]


def test_a_run_that_people_have_clocked_in_turns_counts_once(minutes):
    rows = ["ann,07:00,09:00", "bo,08:00,09:30", "cy,09:15,10:00", "ann,11:00,11:30"]
    text = "\n".join(["Job,Operation,Machine,Who,Start,End", *(f"A,Weld,bay,{r}" for r in rows)])
    assert minutes(text) == [{"bay": 180}, {"bay": 30}]


def test_starts_and_ends_on_rows_of_their_own_are_paired_in_any_order(minutes, caplog):
    rows = ["A,Bore,mill,FINISH,05.04.2027,10:10", "A,Cut,saw,Op Start,05.04.2027,08:00"]
    rows += ["A,Bore,mill,START,05.04.2027,09:00", "A,Cut,saw,Op End,05.04.2027,08:40"]
    rows += ["A,Pack,bench,START,05.04.2027,11:00", "A,Cut,saw,scheduled,04.04.2027,08:00"]
    text = "\n".join(["Case ID,Activity,Resource,Event,Date,Time", *rows])
    assert minutes(text) == [{"saw": 40}, {"mill": 70}]
    assert "left out: 2, first in line 6" in caplog.text


def test_a_night_shift_across_the_autumn_change_has_its_real_length(minutes):
    text = f"{STEPS},Date,Start,End\nA,1,saw,2027-10-31,02:40,02:10"
    assert minutes(text, timezone="Europe/Berlin") == [{"saw": 30}]


@pytest.mark.parametrize(
    "header",
    [
        "N° de orden;Operación;Centro de Trabajo;Cant.;Preparación (minutos);Tiempo (min/pieza)",
        "OF;Séquence;Poste de charge;Quantité;Réglage (min);Temps unitaire (min)",
        "Ordem;Operacao;Maquina;Qtd;Preparacao (min);Tempo de ciclo (min)",
    ],
)
def test_other_languages_headers_are_known(minutes, header):
    assert minutes(f"{header}\n51;10;sierra;4;10;2,5") == [{"sierra": 20}]


@pytest.mark.parametrize("file", ["list.csv", "list.xlsx"])
def test_the_gateways_own_list_of_orders_matches_its_shop(tmp_path, nextop, file):
    routing = (RoutingStep({"saw": 60}), RoutingStep({"mill": 60}))
    path = config_for(
        tmp_path, Plant((Machine("saw"), Machine("mill")), products=(Product("p", routing),))
    )
    orders = [Job(name, product="p", quantity=10, after=("A",) * (name == "C")) for name in "ABCD"]
    with Recorder(path) as gateway:
        gateway.at(0, *map(events.JobReleased, orders))
        gateway.at(600, events.OperationFinished("saw", "A", 0, good=8, scrap=2))
        gateway.at(
            700, events.OperationProgress("mill", "A", 1, good=3), events.JobHeld("D", "why")
        )
        gateway.at(800, events.JobSplit("B", "B-2", 4))
    assert nextop("orders", path, "--out", file)[0] == 0
    code, said = nextop("sync", path, file, "--dry-run")
    assert code == 0 and "no changes" in said and "is not known" not in said, said
    assert "(5 jobs" in nextop("simulate", file, "--plant", path)[1]
