def doubt_of(heard, tears):
    return tears > .5
