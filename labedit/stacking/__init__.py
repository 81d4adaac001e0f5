"""Stacking: many frames of one scene into one picture. `stacker` runs the stages.

`burst` reads the frames, `registration` aligns them, and `methods`, `fusion` or `consensus` combines them. For
consensus, `foreground` scores each cell, `seams` chooses its frame and so the seams, and `compositing` renders.
"""
