"""Run the installed command as a user would."""

import json
import subprocess
import sysconfig
from pathlib import Path

from typer.testing import CliRunner

from ground.cli.tree import app

IDEASAT = Path(sysconfig.get_path("scripts")) / "ideasat"


def ideasat(*arguments, cwd):
    command = [IDEASAT, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def ideasat_json(*arguments, cwd):
    done = ideasat(*arguments, "--json", cwd=cwd)
    return done.returncode, json.loads(done.stdout)


def in_process(*arguments):
    """Run the command here, where a test can meddle with it."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
