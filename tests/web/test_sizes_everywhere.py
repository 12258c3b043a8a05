"""Sizes and values without a trace on the web pages, in the timeline, in result files and in trends."""

import csv
import io
import json
import re
from zoneinfo import ZoneInfo

from aqdefreader import read_dfq_file

from gearcert.domain.quantities import Quantity
from gearcert.pipeline.delivery.result_files import FORMATS
from gearcert.pipeline.delivery.result_files.subjects import Subject
from gearcert.store import history
from gearcert.store.search import Search
from support.exports import header
from support.line import at, command
from support.sized import absolute, benched, measure
from support.web import Web


def words(response):
    assert response.status_code == 200, response.text
    return " ".join(re.sub(r"<[^>]+>", " ", response.text).split())


def two_gears(plant):
    benched(plant)
    measure(plant, 1, 49.95, 20.010)
    measure(plant, 2, 49.995, 20.012, visual="NOK")


def test_the_pages_show_sizes_with_their_limits_and_sources(plant):
    two_gears(plant)
    client = Web(plant).logged_in("admin")
    page = words(client.get("/gears/4"))
    assert "Centre distance mm 49.995 49.985 … 50.005 49.900 50.000 110 %" in page
    assert "Entered by OP-7" in page
    for path in ("/", "/search"):
        assert "110 % Centre distance" in words(client.get(path))
    limits = client.get("/gears/4/traces").json()[0]["limits"]
    assert [(round(each["level"]), each["beyond"]) for each in limits] == [(-95, "below"), (5, None)]
    file = header(serial="SN-3") + absolute(49.905)
    assert "49.895 … 49.915" in words(client.submit("/upload/preview", [("files", ("a.csv", file))], tester="default"))
    assert "entered by OP-7" in command("trace", "SN-2")
    command("audit", "pack", "--serial", "SN-2", "--out", plant.home / "pack.zip", "--by", "QE-1")


def test_a_gear_with_only_values_has_a_page_and_a_trend(plant):
    plant.configure("[testers.default]\nreported_values = true")
    plant.take("a.csv", header() + "Fi'' (µm),30\nfi'' (µm),9\n")
    page = words(Web(plant).logged_in("viewer").get("/gears/1"))
    assert ("Reported" in page, "The traces are loading" in page) == (True, False)
    assert [each["median_um"] for each in json.loads(command("trends", "G-1", "--json"))["series"]] == [30, 9]


def test_result_files_carry_both_limits_and_the_readings_that_decide(plant):
    two_gears(plant)
    with plant.database.reading() as session:
        table, dfq = (FORMATS[each].write(history.find(session, Search()), ZoneInfo("UTC")) for each in ("csv", "dfq"))
    rows = list(csv.DictReader(io.StringIO(table.decode("utf-8-sig"))))
    bore = next(row for row in rows if (row["serial"], row["name"]) == ("SN-1", "Bore"))
    assert [bore[key] for key in ("value", "upper", "unit", "entered_by")] == ["20.01", "20.021", "mm", "OP-7"]
    assert list(bore).index("not_inspected") == 24

    (path := plant.home / "results.dfq").write_bytes(dfq)
    found = {str(each.get_data("K2001")): each for each in read_dfq_file(path).get_parts()[0].get_characteristics()}
    values = {key: [float(each.value) for each in column.get_measurements()] for key, column in found.items()}
    assert (values["21"], values["21MAX"], values["C.visualcheck"]) == ([49.95, 49.995], [49.96, 50.005], [0, 1])
    assert [float(found["C7"].get_data(key)) for key in ("K2101", "K2110", "K2111")] == [20, 20, 20.021]
    assert (found["C7"].get_data("K2142"), int(found["C.visualcheck"].get_data("K2004"))) == ("mm", 1)


def test_quantities_keep_the_numbers_that_customers_systems_know():
    numbers = {Quantity.SINGLE_PITCH: 5, Quantity.TOOTH_TANGENTIAL_COMPOSITE: 16, Quantity.NICK: 17}
    assert {quantity: Subject(quantity, None, None).order[0] for quantity in numbers} == numbers


def test_a_trend_takes_each_sizes_first_test_and_counts_it_in_the_yield(plant):
    benched(plant)
    measure(plant, 1, 49.95, 20.010)
    measure(plant, 2, 49.96, 20.030)
    plant.take("again.csv", header(serial="SN-2", measured_at=at(30).isoformat()) + "Bore (mm),20.015\n")
    found = json.loads(command("trends", "G-1", "--json"))
    assert [(each["name"], round(each["median"], 4), each["not_passed"]) for each in found["sizes"]] == [
        ("Centre distance", 49.955, 0),
        ("Bore", 20.02, 1),
    ]
    assert found["yield"] == {"judged": 2, "first_pass": 1, "final": 2}
    assert found["checks"] == [{"name": "Visual check", "gears": 2, "not_passed": 0}]
    assert "Ppk" in command("trends", "G-1")
    client = Web(plant).logged_in("viewer")
    assert "Bore" in words(client.get("/trends"))
    assert "Limit 49.900" in words(client.get("/trends?part=G-1&quantity=centre_distance"))
