"""A part list has a row for each gearing, operation and step of a sampling plan."""

import pytest

from gearcert.common.errors import InputError
from gearcert.domain.stage import Stage
from gearcert.store.parts import plan_of, versions_of
from support.line import command

STAGES = "Gearing,Operation,Final"
CARRY = "Operation,Final,Runout grade,Carry over"
SAMPLING = "Sample size,Accept number,Lot quantity"


def imported(plant, columns, *rows):
    path = plant.home / "parts.csv"
    cells = "".join(f"G-1,20,2,7,{row}\n" for row in rows)
    path.write_text(f"Part number,Teeth,Normal module,Required grade,{columns}\n{cells}", "utf-8")
    command("parts", "import", path)
    with plant.database.reading() as session:
        return plan_of(versions_of(session, "G-1")[-1])


def test_each_gearing_has_one_final_operation_and_its_only_one_needs_no_mark(plant):
    plan = imported(plant, STAGES, "1,soft,no", "1,ground,ja", "2,shaped,")
    assert [stage.names for stage in plan.finals] == [Stage("1", "ground"), Stage("2", "shaped")]


def test_a_file_must_name_only_what_the_part_has_a_choice_of(plant):
    plan = imported(plant, STAGES, "1,soft,", "1,ground,yes", "2,shaped,")
    assert plan.require(Stage("02")).operation == "shaped"
    assert plan.require(Stage(None, "SOFT")).gearing == "1"
    with pytest.raises(InputError, match="does not state its operation"):
        plan.require(Stage("1"))
    with pytest.raises(InputError, match="does not list"):
        plan.require(Stage("3"))


@pytest.mark.parametrize(
    ("columns", "rows", "complaint"),
    [
        (STAGES, [",soft,", ",hard,"], "no final operation"),
        (STAGES, [",soft,no"], "no final operation"),
        (STAGES, [",soft,yes", ",hard,yes"], "several final operations"),
        (STAGES, [",soft,", ",hard,maybe"], "neither yes nor no"),
        (STAGES, ["1,,", ",,"], "names no gearing"),
        (STAGES, [",,", ",hard,yes"], "names no operation"),
        ("Gearing,Runout grade", ["1,7", "1,8"], "is also in"),
        ("Gearing,Customer", ["1,ACME", "2,BETA"], "name the customers"),
        (CARRY, ["hard,yes,7,Runout"], "no earlier operation"),
        (CARRY, ["soft,,7,", "hard,yes,,Runout"], "final row does not limit it"),
        (CARRY, ["soft,,7,", "hard,yes,7,yes"], "cannot carry over"),
        (CARRY, ["soft,,7,", "hard,yes,7,Fi''"], "carries over whole"),
        (SAMPLING, [",1,"], "without a sample size"),
        (SAMPLING, ["0,0,"], "not a sample size"),
        (SAMPLING, ["5,5,"], "not an accept number"),
        (SAMPLING, ["5,0,1-500", "8,0,500-900"], "same lot quantity"),
        (SAMPLING, ["5,0,", "8,0,"], "same lot quantity"),
        (SAMPLING, ["5,0,900-500", "8,0,over 900"], "not a range"),
    ],
)
def test_rows_that_leave_a_doubt_are_refused(plant, columns, rows, complaint):
    with pytest.raises(InputError, match=complaint):
        imported(plant, columns, *rows)


@pytest.mark.parametrize(
    "quantities", [("1-500", "501-3200", "over 3200"), ("500", "3200", ""), ("bis 500", "bis 3.200", "ab 3201")]
)
def test_a_table_of_steps_goes_by_the_lots_quantity(plant, quantities):
    rows = [f"{step},{quantity}" for step, quantity in zip(("5,", "8,1", "13,2"), quantities, strict=True)]
    sampling = imported(plant, SAMPLING, *reversed(rows)).sampling
    steps = [sampling.step_for(quantity) for quantity in (500, 501, 3200, 3201)]
    assert [(step.sample_size, step.accept_number) for step in steps] == [(5, 0), (8, 1), (8, 1), (13, 2)]
    assert sampling.step_for(None) is None


def test_a_quantity_between_two_steps_has_no_plan(plant):
    assert imported(plant, SAMPLING, "5,0,1-100", "8,0,501-900").sampling.step_for(300) is None


@pytest.mark.parametrize("size", ["", "all", "100 %"])
def test_a_part_of_which_every_gear_is_measured_has_no_plan(plant, size):
    assert imported(plant, SAMPLING, f"{size},,").sampling is None
