"""labedit doctor"""

import platform

import labedit
from labedit.cli import options as shared
from labedit.cli.output import print_json, print_table


def doctor(as_json: shared.Json = False) -> None:
    """Say what this install has, what it lacks, and how to add that.

    It changes nothing, and uses no network.

    Examples:
      labedit doctor
    """
    from labedit.desktop.checks import Check, check_all

    system = f"Python {platform.python_version()}, {platform.system()} {platform.machine()}"
    checks = {"version": Check(True, f"labedit {labedit.__version__}, {system}"), **check_all()}
    if as_json:
        return print_json(checks)
    rows = [
        (name, "ok" if check.ok else "missing", "; ".join(filter(None, (check.detail, check.cure))))
        for name, check in checks.items()
    ]
    print_table(rows, left=(0, 1, 2))
