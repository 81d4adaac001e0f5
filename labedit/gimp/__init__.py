"""The GIMP 3 front: `plugin` runs inside GIMP, and asks `worker`, in labedit's own Python, for every pixel."""
