import re

from nextop._config import read_config

ROUTINGS = """Item,Op,Operation,Centre,Setup (min),Run (h/100),Cost
gear,10,Hob,hob,30,5,9
gear,20,Wash,wash,0,1,9"""
ORDERS = """Ticket,Item,Qty,Current op,Stage,Promised
A,gear,20,10,P,03/04/2027
B,gear,100,20,P,
C,gear,5,,Z,"""
FLAGS = (
    "--map",
    "job=Ticket,work_centre=Centre,status=Stage,due=Promised",
    "--status",
    "P=open,Z=closed",
)
FLAGS += ("--date-order", "dmy", "--routings", "routings.csv")


def lines(output):
    return [re.sub(r"\s+", " ", line).strip() for line in output.splitlines()]


def test_inspect_shows_the_columns_the_counts_the_hours_and_one_job(nextop, save):
    save(ROUTINGS, "routings.csv")
    code, output = nextop("inspect", save(ORDERS).name, *FLAGS, "--start", "2027-04-01")
    assert code == 0
    assert {
        "rows used: 2; rows of closed orders: 1",
        "Ticket job A",
        "Run (h/100) unit_time h, per 100 pieces 5",
        "Cost (not read) 9",
        "open jobs 2",
        "begun 1",
        "hob 1 1.50",
        "wash 1 1.20",
        "job A, 20 of gear, due 2027-04-03 24:00",
        "10 Hob hob 30 min + 20 x 3 min = 90 min",
    } <= set(lines(output))
    assert "10 Hob hob 30 min + 100 x 3 min = 5.5 h done" in lines(
        nextop("inspect", "shop.csv", *FLAGS, "--job", "B")[1]
    )
    assert "job 'C' is completed" in nextop("inspect", "shop.csv", *FLAGS, "--job", "C")[1]


def test_inspect_shows_the_columns_of_a_file_that_is_refused(nextop, save):
    code, output = nextop("inspect", save("Job,Machine,Time (min)\nA,saw,soon"))
    assert code == 2
    assert "Time (min) duration as written soon" in lines(output)
    assert "'soon' is not a duration" in output


def test_inspect_takes_routings_alone_and_scenarios(nextop, examples):
    assert "products 3" in lines(nextop("inspect", examples / "routings.csv")[1])
    assert "or mill-1 2.5 min" in lines(nextop("inspect", examples / "scenario.json")[1])


def test_init_saves_the_options_so_that_the_next_export_needs_none(nextop, save, tmp_path):
    save(ROUTINGS, "routings.csv")
    assert nextop("init", save(ORDERS), *FLAGS)[0] == 0
    assert read_config(tmp_path / "gateway.toml").tables.date_order == "dmy"
    again = "inspect", "shop.csv", "--plant", "gateway.toml", "--start", "2027-03-01"
    assert "job A, 20 of gear, due 2027-04-03 24:00" in lines(nextop(*again)[1])
    assert "due 2027-03-04 24:00" in nextop(*again, "--date-order", "mdy")[1]
    save(ORDERS.replace("Promised", "Wanted"))
    assert "the config's --map due=Promised" in nextop(*again)[1]


def test_saved_routings_are_found_beside_the_config(nextop, save, examples, tmp_path):
    (tmp_path / "erp").mkdir()
    save((examples / "routings.csv").read_text(), "erp/routings.csv")
    config = save('[tables]\nroutings = "routings.csv"', "erp/gateway.toml")
    assert "products 3" in lines(nextop("inspect", examples / "orders.csv", "--plant", config)[1])
    config.write_text('[tables]\nunit = "shifts"')
    output = nextop("inspect", examples / "orders.csv", "--plant", config)[1]
    assert "[tables]: unit: 'shifts' is not one of" in output
