"""Many frames of one scene into one picture: align, match exposure, choose, combine."""
