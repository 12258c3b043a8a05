"""What tools/keep_release.py and the tests of the kept releases share."""

import io
import json
import re
import shlex
from contextlib import contextmanager
from pathlib import Path

from alembic.migration import MigrationContext
from alembic.operations import Operations
from alembic.script import ScriptDirectory
from typer.testing import CliRunner

from gearcert import cli
from gearcert.cli.options import opened_site
from gearcert.site import home_folder
from gearcert.store.schema import alembic_config
from gearcert.web.app import create_app
from support.web import Client

FOLDER = Path(__file__).parent
RELEASES = sorted(path for path in FOLDER.iterdir() if re.fullmatch(r"\d+\.\d+\.\d+", path.name))


def read(release, name):
    return json.loads((release / name).read_text("utf-8"))


def command(line, *arguments, codes=(0,)):
    """A real command's output. It runs in this process, which spares each one its imports."""
    result = CliRunner().invoke(cli.app, [*shlex.split(line), *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code in codes, f"gearcert {line} ended with {result.exit_code}:\n{result.output}"
    return result.stdout


@contextmanager
def client_of(token=None):
    """The web app of the site that GEARCERT_HOME names."""
    with opened_site() as (site, database):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        yield Client(create_app(site, database), base_url=site.base_url, headers=headers)


def answer(question, client):
    """The JSON for a command line, or for `GET /path`. Of the metrics it gives each name's type."""
    if not question.startswith("GET "):
        return json.loads(command(question, "--json", codes=(0, 1)).replace(str(home_folder()), "SITE"))
    response = client.get(question.removeprefix("GET "))
    assert response.status_code == 200, response.text
    if question == "GET /metrics":
        return dict(re.findall(r"^# TYPE (\S+) (\S+)", response.text, re.MULTILINE))
    return response.json()


def lay_out_files(given):
    """In the working folder, for the questions that name a file."""
    Path("export.csv").write_text(given["export"], "utf-8")
    command("pdf SN-GOOD --out certificate.pdf")


def shape(value, place=""):
    """Each place in a JSON value, with the types met there. All items of a list are one place."""
    kind = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}
    found = {place or ".": [kind[type(value)]] if value is not None else []}
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else (("*", item) for item in value)
        for key, part in parts:
            for where, types in shape(part, f"{place}.{key}").items():
                found[where] = sorted({*found.get(where, ()), *types})
    return found


def shape_losses(old, new):
    """A place may be absent only because what would hold it is null or an empty list today."""
    for place, types in old.items():
        if place in new:
            if types and not set(new[place]) <= set(types):
                yield f"{place}: was {types}, is {new[place]}"
        elif "object" in new.get(place.rpartition(".")[0] or ".", ()):
            yield f"{place}: gone"


def losses(old, new, place=""):
    """Where `new` does not contain `old`. An object may have more keys, and a list no more items."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from losses(old[key], new[key], f"{place}.{key}") if key in new else [f"{place}.{key}: gone"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from losses(*pair, f"{place}[{index}]")
    elif old != new:
        yield f"{place}: was {old!r:.200}, is {new!r:.200}"


def postgresql_schema(revision):
    """The statements that the migrations up to this one send to PostgreSQL. No server is needed."""
    script = io.StringIO()
    context = MigrationContext.configure(dialect_name="postgresql", opts={"as_sql": True, "output_buffer": script})
    with Operations.context(context):
        for migration in reversed(list(ScriptDirectory.from_config(alembic_config()).walk_revisions(head=revision))):
            migration.module.upgrade()
    return "".join(f"{line.rstrip()}\n" for line in script.getvalue().splitlines() if line.strip())
