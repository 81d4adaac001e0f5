"""`labedit`, which waits less long for a page, has tiny models, and holds an export while a file named hold exists."""

import os
import time
from pathlib import Path

if __name__ == "__main__":
    from labedit.cli import main
    from labedit.desktop import home
    from labedit.models import catalog
    from labedit.tools.batches.running import Batch
    from tests.models.conftest import TINY

    def run_when_released(*arguments, run=Batch.run):
        while (Path.home() / "hold").exists():
            time.sleep(0.05)
        return run(*arguments)

    assert os.environ["HF_ENDPOINT"].startswith("http://127.0.0.1:")
    for model in catalog.MODELS:
        vars(model).update(revision=TINY.revision, sha256=TINY.sha256, size=TINY.size)
    home.NO_PAGE_SECONDS, Batch.run = float(os.environ["NO_PAGE_SECONDS"]), run_when_released
    main()
