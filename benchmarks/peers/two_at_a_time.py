"""Two long-lived copies of a peer script, each with half the photos: SCRIPT INPUT_FOLDER OUTPUT_FOLDER"""

import subprocess
import sys
from pathlib import Path

script, inputs, outputs = map(Path, sys.argv[1:])
outputs.mkdir(exist_ok=True)
pairs = [(path, outputs / path.name) for path in sorted(inputs.iterdir())]
halves = [[path for pair in pairs[first::2] for path in pair] for first in (0, 1)]
processes = [subprocess.Popen([sys.executable, script, *half]) for half in halves]
sys.exit(max([process.wait() for process in processes]))
