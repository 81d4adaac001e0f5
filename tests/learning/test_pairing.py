"""Files are paired by name, as people name their edits."""

import pytest

from labedit import InputError, RecipeError
from labedit.learning.pairing import pair_files


def folder(path, *names):
    path.mkdir()
    for name in names:
        (path / name).touch()
    return path


def names(pairs):
    return {after.name: before.name for before, after in pairs}


@pytest.mark.parametrize(
    "edit",
    [
        "IMG_1.tif",
        "img_1-Edit.jpg",
        "IMG_1-Edit-2.jpg",
        "IMG_1 copy.png",
        "IMG_1 (10).jpg",
        "web_IMG_1.jpg",
        "IMG_E1.jpg",
    ],
)
def test_an_edit_finds_its_original(tmp_path, edit):
    before, after = (
        folder(tmp_path / "a", "IMG_1.nef", "IMG_10.nef"),
        folder(tmp_path / "b", edit, "other.jpg"),
    )
    pairs, unpaired = pair_files(before, after)
    assert names(pairs) == {edit: "IMG_1.nef"}
    assert [path.name for path in unpaired] == ["IMG_10.nef", "other.jpg"]


def test_the_longest_name_wins_and_words_for_before_are_passed_over(tmp_path):
    before = folder(tmp_path / "a", "lake.jpg", "lake-2.jpg", "7_before.jpg")
    after = folder(tmp_path / "b", "lake-Edit.jpg", "lake-2-Edit.jpg", "7_after.jpg")
    expected = {"lake-Edit.jpg": "lake.jpg", "lake-2-Edit.jpg": "lake-2.jpg", "7_after.jpg": "7_before.jpg"}
    assert names(pair_files(before, after).pairs) == expected


def test_one_folder_can_hold_both(tmp_path):
    both = folder(tmp_path / "a", "A.CR2", "A.JPG", "B.jpg", "B-Edit.jpg", "C.jpg")
    pairs, unpaired = pair_files(both, both)
    assert names(pairs) == {"A.JPG": "A.CR2", "B-Edit.jpg": "B.jpg"}
    assert unpaired == [both / "C.jpg"]


def test_what_cannot_be_paired_says_why(tmp_path):
    before, after = folder(tmp_path / "a", "1.jpg"), folder(tmp_path / "b", "2.jpg")
    with pytest.raises(InputError, match="no names match"):
        pair_files(before, after)
    with pytest.raises(InputError, match="give the originals first"):
        pair_files(folder(tmp_path / "edits", "1-Edit.jpg"), before)
    with pytest.raises(RecipeError, match="one is a folder and one a file"):
        pair_files(before, after / "2.jpg")
    with pytest.raises(InputError, match="c: no such file or folder"):
        pair_files(before, tmp_path / "c")
