"""Tests docker-compose.yml without containers: its commands run as processes, with folders for its volumes."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psycopg
import pytest
from ruamel.yaml import YAML

from support.exports import good
from support.plant import eventually
from support.postgres import Postgres

ROOT = Path(__file__).parents[2]
COMPOSE, DOCKERFILE = ROOT / "docker-compose.yml", (ROOT / "Dockerfile").read_text()
PASSWORD = "p@ss:w/rd #1"


def services(**variables):
    def value(match):
        name, required, fallback = match.groups()
        if required == "?" and name not in variables:
            raise LookupError(name)
        return variables.get(name, fallback)

    stated = json.dumps(YAML(typ="safe").load(COMPOSE)["services"])
    return json.loads(re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, stated))


def instruction(name):
    return re.search(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)[1]


class Container:
    def __init__(self, service, folder, volumes, substitutes):
        self._service, self._substitutes = service, substitutes | {"/data": str(folder / "data")}
        self.log = folder / "log"
        folder.mkdir()
        for source, target, *_ in (volume.split(":") for volume in service["volumes"]):
            (volumes / source).mkdir(parents=True, exist_ok=True)
            (link := Path(self._local(target))).parent.mkdir(exist_ok=True)
            link.symlink_to(volumes / source)
        stated = dict(pair.split("=") for pair in instruction("ENV").split()) | service["environment"]
        self._environment = os.environ | {name: self._local(value) for name, value in stated.items()}
        self._environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def _local(self, text):
        return re.sub("|".join(map(re.escape, self._substitutes)), lambda found: self._substitutes[found[0]], text)

    def start(self, stack):
        command = [*json.loads(instruction("ENTRYPOINT")), *map(self._local, self._service["command"])]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, env=self._environment, stdout=log, stderr=log)
        stack.callback(lambda: (self.process.kill(), self.process.wait(), print(self.log.read_text())))

    def is_healthy(self):
        kind, *command = map(self._local, self._service["healthcheck"]["test"])
        return not subprocess.run(command, shell=kind != "CMD", env=self._environment, capture_output=True).returncode


def test_the_file_is_valid_by_the_compose_specifications_schema(tmp_path):
    def is_valid(path):
        command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", path]
        return not subprocess.run(command).returncode

    (mistyped := tmp_path / "mistyped.yml").write_text(COMPOSE.read_text().replace("healthcheck", "health_check"))
    assert (is_valid(COMPOSE), is_valid(mistyped)) == (True, False)


def test_there_is_no_default_secret_no_root_and_no_port_open_to_the_network():
    with pytest.raises(LookupError, match="DATABASE_PASSWORD"):
        services(INBOX="/srv")
    stated = services(INBOX="/srv", DATABASE_PASSWORD=PASSWORD)
    for service in stated.values():
        assert {value for name, value in service["environment"].items() if "PASSWORD" in name} - {""} == {PASSWORD}
        assert service.get("user", "build" in service and instruction("USER")) in ("postgres", "gearcert")
    assert [port for service in stated.values() for port in service.get("ports", [])] == ["127.0.0.1:8000:8000"]


def test_its_commands_certify_a_gear_and_its_health_checks_tell_the_truth(tmp_path):
    inbox, volumes = tmp_path / "testers", tmp_path / "volumes"
    stated = services(INBOX=str(inbox), DATABASE_PASSWORD=PASSWORD)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    with Postgres(options=stated["database"]["command"][1:]) as server, ExitStack() as stack:
        url = server.new_database(password=stated["database"]["environment"]["POSTGRES_PASSWORD"])
        with pytest.raises(psycopg.OperationalError, match="password"):
            psycopg.connect(url)
        _, probe, *options = stated["database"]["healthcheck"]["test"]
        probe = [server.programs() / probe, *(each.replace("127.0.0.1", url.split("host=")[1]) for each in options)]
        assert subprocess.run(probe).returncode == 0

        local = {"postgresql://gearcert@database/gearcert": url, "8000": port, "0.0.0.0": "127.0.0.1"}
        names = ["service", *["worker"] * int(stated["worker"]["deploy"]["replicas"])]
        everyone = [Container(stated[name], tmp_path / f"{name}-{n}", volumes, local) for n, name in enumerate(names)]
        assert [container.is_healthy() for container in everyone] == [False] * 3
        for container in reversed(everyone):
            container.start(stack)
        eventually(lambda: all(container.is_healthy() for container in everyone))
        (inbox / "gear.csv").write_text(good(), "utf-8")
        eventually(lambda: list(volumes.glob("certificates/*-000001_G-1_SN-1.pdf")))

        server.stop()
        assert (subprocess.run(probe).returncode != 0, everyone[0].is_healthy()) == (True, False)
        for container in everyone:
            container.process.send_signal(signal.SIGTERM)
        assert [container.process.wait(60) for container in everyone] == [0] * 3
