"""A stored program is a stranger's input: whatever is wrong with it is refused, and nothing in it can crash GIMP."""

import base64
import shutil
import struct
import subprocess
import zlib
from pathlib import Path

import pytest

from labedit import Photo, Recipe
from labedit.color.profiles import SRGB
from labedit.gimp.live import compiling, storing
from labedit.gimp.live.library import find_problem
from labedit.kernel.compiler import Instruction, Schedule
from tests.live.host import needs_operation
from tests.live.samples import STEPS
from tests.reference import picture

pytestmark = needs_operation

ROOT = Path(__file__).parents[2]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
SIZE = 8, 8
COPY = [
    Instruction("load", 0, 1, [0, 0, 0], 0, [0]),
    *(Instruction("store", 0, 2, [1, 0, 0], 0, [4 + n]) for n in range(3)),
]


def stored(instructions=COPY, slots=((-1, 0), (0, 0), (0, 0)), margin=0):
    return storing.encode(
        SIZE, SRGB.matrix, [], [storing.Pass(SIZE, SIZE, 3, Schedule(instructions, slots, margin))]
    )


def from_words(data):
    return storing.HEADER + base64.b64encode(data + struct.pack("<I", zlib.crc32(data))).decode()


def words_of(text):
    return base64.b64decode(text.removeprefix(storing.HEADER))[:-4]


def with_tables(*words):
    """Return a program that ends after some words in the place of its tables."""
    return from_words(words_of(stored())[: 4 * 12 + 2 * 32] + struct.pack(f"<{len(words)}I", *words))


def test_the_program_that_is_damaged_here_is_sound():
    assert find_problem(stored(), *SIZE) is None
    assert from_words(words_of(stored())) == stored()


def test_any_changed_or_missing_character_is_noticed():
    text = stored().rstrip("=")
    for index in range(len(text) - 1):  # the last has spare bits
        assert find_problem(text[:index], *SIZE) == "is damaged"
        assert (
            find_problem(text[:index] + "AB"[text[index] == "A"] + text[index + 1 :], *SIZE) == "is damaged"
        )


BAD = {
    "a later format": (lambda: stored().replace("live 1", "live 2"), "newer version"),
    "a later operation": (lambda: stored([COPY[0]._replace(name="sparkle"), *COPY[1:]]), "newer version"),
    "an operation that is not checked": (
        lambda: stored([COPY[0]._replace(name="paste"), *COPY[1:]]),
        "newer",
    ),
    "too much text": (lambda: storing.HEADER + "A" * 12_000_004, "too large"),
    "a table of gigabytes": (lambda: with_tables(1, 1, 1 << 15, 1 << 15, 1 << 31 | 1 << 30, 0), "too large"),
    "a run past its table": (lambda: with_tables(1, 1, 2, 2, 1 << 31 | 5, 0), "damaged"),
    "a huge margin": (lambda: stored(margin=10**6), "too large"),
    "a huge ring": (lambda: stored(slots=[(-1, 0), (10**6, 0), (0, 0)]), "too large"),
    "endless code": (lambda: stored(COPY * 5000), "too large"),
    "a slot that is not there": (lambda: stored([COPY[0]._replace(out=3), *COPY[1:]]), "damaged"),
    "writing a constant": (lambda: stored([COPY[0]._replace(out=0), *COPY[1:]]), "damaged"),
    "writing the layer": (lambda: stored([*COPY, COPY[1]._replace(arrays=[0])]), "damaged"),
    "reading its own output": (lambda: stored([COPY[0]._replace(arrays=[4]), *COPY[1:]]), "damaged"),
    "a missing channel": (lambda: stored(COPY[:3]), "damaged"),
    "more after the end": (lambda: from_words(words_of(stored()) + bytes(4)), "damaged"),
}


@pytest.mark.parametrize("case", BAD)
def test_what_is_wrong_is_named(case):
    make, problem = BAD[case]
    assert problem in find_problem(make(), *SIZE)


@pytest.mark.slow
def test_the_reader_and_whatever_it_accepts_are_clean_under_asan(tmp_path, monkeypatch):
    compiler, program = shutil.which("gcc") or shutil.which("cc"), tmp_path / "fuzz"
    (tmp_path / "probe.c").write_text("int main(void) { return 0; }\n")
    build = [compiler, "-O1", "-g1", "-DNO_CPU_DISPATCH", *SANITIZERS, "-o", program]
    if not compiler or subprocess.run([*build, tmp_path / "probe.c"], capture_output=True).returncode:
        pytest.skip("there is no C compiler with AddressSanitizer")
    kernel = [
        each for each in ROOT.glob("labedit/kernel/*.c") if each.stem not in ("module", "warp", "patches")
    ]
    sources = [ROOT / "tests/live/fuzz.c", ROOT / "labedit/gimp/live/renderer.c", *kernel]
    subprocess.run([*build, *sources, "-lm"], check=True)

    # Tables are cut short, so that the damage falls where it matters.
    as_table = compiling._as_table
    monkeypatch.setattr(compiling, "_as_table", lambda name, array: as_table(name, array)[:24, :32])
    for name, steps in STEPS.items():
        text = compiling.compile_live(Recipe(steps), Photo(picture()[:24, :32])).text
        (tmp_path / f"{name}.words").write_bytes(words_of(text))
    rounds = 3000
    result = subprocess.run(
        [program, "1", str(rounds), *sorted(tmp_path.glob("*.words"))], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    refused, ran = map(int, result.stdout.split())
    assert min(refused, ran) > rounds * len(STEPS) / 10
