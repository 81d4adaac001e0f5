"""Lab-colour retouching as readable recipes.

    import labedit
    labedit.Recipe.load("canyon").apply(labedit.open("in.jpg")).save("out.jpg")

The names in __init__.pyi, `labedit.steps`, `labedit.masks` and `labedit.extend` are public; everything else is private.
"""

import lazy_loader

__version__ = "0.2.1"

# Each is imported on first use, so that `labedit --help` loads no imaging library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
