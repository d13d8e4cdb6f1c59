import json
from typing import NamedTuple

import pytest

from oisl_core.cli.main import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda constant: pytest.fail(f"{constant} is not strict JSON"))


@pytest.fixture
def oisl(capsys):
    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as system_exit:
            code = system_exit.code
        return Run(code, *capsys.readouterr())

    return run
