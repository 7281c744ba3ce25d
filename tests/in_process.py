"""Runs `trekbank` commands in this process, which is quicker, and makes small series with them."""

import json
from dataclasses import dataclass

from typer.testing import CliRunner

from app.cli.login import ask_login
from app.cli.main import cli
from app.config import people
from app.errors import BadInput

STRONG_N = (4670, 4830, 4740, 4730, 4670)  # Crapal 3.15 mm in TNO report 2020 R11388: R_d is 3404 N


@dataclass
class Done:
    out: str
    said: str

    @property
    def json(self):
        return json.loads(self.out)


def here(*arguments, expect=0, env=None):
    """As in a new process, nobody is logged in at the start."""
    people.log_out()
    people.ask_with(ask_login)  # a window in an earlier test has turned that off
    done = CliRunner().invoke(cli, list(map(str, arguments)), env=env)
    people.log_out()
    code, said = done.exit_code, done.stderr
    if isinstance(done.exception, BadInput):
        code, said = 2, said + str(done.exception)
    elif done.exception and not isinstance(done.exception, SystemExit):
        raise done.exception
    assert code == expect, done.stdout + said
    return Done(done.stdout, said)


def loads_table(path, loads_n, first=1):
    rows = [f"{number},{load_n}" for number, load_n in enumerate(loads_n, first)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(["specimen,failure_load_N", *rows]), encoding="utf-8")
    return path


def table_series(folder, loads_n=STRONG_N, *options, env=None):
    here("series", "create", folder, "--wire", "crapal-3.15", *options, env=env)
    here("series", "add", folder, loads_table(folder / "loads.csv", loads_n), env=env)
    return folder


def issue(data, out, *options, by="Reviewer", env=None):
    """Returns its number."""
    return here("certificate", data, "--out", out, "--authorise", by, *options, "--json", env=env).json[
        "number"
    ]
