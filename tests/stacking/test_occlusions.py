"""What is done where no frame is clear, on grids of cells in which the network's answers are given."""

import numpy as np
import pytest

from labedit.stacking.evidence import INT8_SCALE, Evidence
from labedit.stacking.foreground import Foreground
from labedit.stacking.occlusions import find_stayers, keep_or_heal
from labedit.stacking.progress import silent
from labedit.stacking.scraps import with_scraps

GRID = 80, 60
FIGURE, LEGS = np.s_[10:60, 25:35], np.s_[40:60, 25:35]


def ground(count=9):
    return np.full((count, *GRID, 4), (100, 128, 128, 0), np.float32), np.zeros((count, *GRID), np.float32)


def evidence_of(colors):
    by_cell = np.moveaxis(colors[..., 0], 0, -1)
    alike = (by_cell[..., None] == by_cell[..., None, :]) & ~np.eye(len(colors), dtype=bool)
    return Evidence(np.ones(colors.shape[:3], bool), colors, None, alike * np.int8(INT8_SCALE))


@pytest.mark.parametrize(("missed", "lightness"), [(np.s_[55:60, 25:29], 220), (np.s_[38:58, 25:35], 125)])
def test_a_foot_or_half_a_body_beside_a_hole_goes_with_it_but_a_pillar_and_a_stone_stay(missed, lightness):
    colors, presence = ground()
    holes, pillar, stone = np.zeros(GRID, bool), np.s_[:, 18:25], np.s_[30:33, 42:45]
    holes[10 : missed[0].start, 25:35] = True
    colors[:, *pillar, 0] = np.linspace(130, 250, GRID[0])[:, None]
    colors[:, *stone, 0] = 30
    colors[:, holes, 0], colors[:, *missed, 0], presence[:, holes] = 60, lightness, 1
    colors[:, *missed, 1] = 160
    passer = np.s_[2:78, 15:48]  # in the one frame that the owner has left
    colors[-1, *passer, 0], presence[-1, *passer] = 10, 1

    def widened(kept):
        return with_scraps(holes, np.zeros(GRID, int), kept, presence, evidence_of(colors))

    result = widened(np.zeros_like(holes))
    assert result[missed].all()
    assert not result[:, 18:24].any()
    assert not result[stone].any()
    assert np.array_equal(widened(~holes), holes)


def test_a_thing_at_someones_feet_stays_if_it_is_still_there_when_they_have_left():
    colors, presence = ground()
    holes, bollard = np.zeros(GRID, bool), np.s_[60:66, 27:33]
    holes[FIGURE] = True
    colors[:, *FIGURE, 0], presence[:, *FIGURE] = 60, 1
    colors[-1, *FIGURE, 0] = 10  # a passer-by, in the one frame that they have left
    colors[:, *bollard, 0], presence[:, *bollard] = 220, 0.2
    result = with_scraps(holes, np.zeros(GRID, int), np.zeros_like(holes), presence, evidence_of(colors), 7)
    assert not result[bollard].any()


def test_someone_whom_one_frame_shows_gone_is_not_kept_for_the_part_that_a_passer_then_hides():
    colors, presence = ground()
    stationary = np.zeros_like(presence)
    colors[:-1, *FIGURE, 0], presence[:-1, *FIGURE] = 200, 1
    colors[-1, *LEGS, 0], presence[-1, *LEGS], stationary[:, *LEGS] = 30, 1, 1
    found, stayers = find_stayers(Foreground(presence, stationary, presence), evidence_of(colors))
    assert not found.stationary.any()
    assert not stayers.any()


def test_with_parallax_someone_is_not_cut_where_they_are_faint():
    colors, presence = ground(3)
    colors[0, *FIGURE, 0], presence[0, *FIGURE], presence[0, 15:19, 25:35] = 200, 1, 0.55
    colors[1, 19:, :, 0], colors[2, 19:, :, 0], presence[1:, 19:] = 30, 60, 1
    colors[..., 3] = 20  # detail, which makes healing dear
    labels, holes = np.zeros(GRID, int), presence.min(axis=0) > 0.4
    found, costs = Foreground(presence, np.zeros_like(presence), presence), 12 * presence**2
    labels, holes = keep_or_heal(
        labels, holes, found, np.zeros(GRID), costs, 0 * costs, evidence_of(colors), True, silent
    )
    shown = (labels == 0) & ~holes
    assert shown[FIGURE].all() or not shown[FIGURE].any()
