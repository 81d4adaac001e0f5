"""The script that the desktop's menu runs. `labedit desktop install` copies it, with labedit's folder filled in.

It imports nothing of labedit at first, so that it can still report an install that is broken.
"""

import html
import sys
import traceback
import webbrowser
from pathlib import Path

PACKAGE_PARENT = ""


def main() -> None:
    here = Path(__file__).parent
    # Under pythonw there is no standard error, and some libraries fail without one.
    sys.stderr = sys.stderr or (here / "errors.log").open("w", encoding="utf-8")
    if PACKAGE_PARENT not in sys.path:  # labedit was found by PYTHONPATH or the working directory
        sys.path.insert(0, PACKAGE_PARENT)
    sys.argv[1:] = ["desktop", "open", "--", *sys.argv[1:2]]
    try:
        from labedit.cli import main as run_command

        run_command()
    except Exception:
        page = here / "failure.html"
        page.write_text(
            '<!doctype html><meta charset="utf-8"><title>labedit</title><h1>labedit cannot start</h1>'
            "<p>Install it again, and then run <code>labedit desktop install</code>.</p>"
            f"<pre>{html.escape(traceback.format_exc())}</pre>",
            encoding="utf-8",
            errors="replace",
        )
        webbrowser.open(page.as_uri())
        raise


if __name__ == "__main__":
    main()
