"""A part with further characteristics, and values that are typed in for its gears."""

import json

from support.line import command

HEADING = "Part number,Characteristic,Lower,Upper,Unit,Type\n"
LISTED = HEADING + "G-1,Bore,20,20.021,mm,\nG-1,Hardness,58,62,HRC,\nG-1,Visual check,,,,pass/fail\n"


def _imported(plant, text, *arguments):
    path = plant.home / "list.csv"
    path.write_text(text, encoding="utf-8")
    return command(*arguments, path)


def parts(plant, text="Part number,Teeth,Module,Grade\nG-1,20,2,7\n"):
    """By default F_i″ may reach 38.4 µm, and f_i″ 13.6 µm."""
    return _imported(plant, text, "parts", "import")


def characteristics(plant, text=LISTED, *options):
    return _imported(plant, text, "parts", "characteristics", "import", *options)


def enter(*arguments, serial="SN-1"):
    return json.loads(command("enter", "G-1", serial, *arguments, "--by", "OP-1", "--json"))
