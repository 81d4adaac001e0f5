from . import extend as extend, masks as masks, steps as steps
from .color.conversion import convert as convert
from .color.difference import delta_e as delta_e
from .engine.crop import Crop as Crop
from .errors import (
    InputError as InputError,
    LabeditError as LabeditError,
    RecipeError as RecipeError,
)
from .photo.photo import Photo as Photo
from .photo.reading import open as open
from .recipe.recipe import Recipe as Recipe
from .tools.analysis.calibration import calibrate as calibrate
from .tools.analysis.colors import (
    compare_colors as compare_colors,
    describe_color as describe_color,
)
from .tools.analysis.comparison import diff as diff
from .tools.analysis.inspection import inspect as inspect
from .tools.analysis.segmentation import segment as segment
from .tools.analysis.spectra import Spectrum as Spectrum
from .tools.analysis.splitting import merge as merge, split as split
from .tools.batches import batch as batch, export as export
from .tools.catalog import list_recipes as list_recipes
from .tools.learning import learn as learn
from .tools.luts import lut as lut
from .tools.previews import preview as preview
from .tools.stacks import stack as stack
from .tools.suggestions import suggest as suggest

__version__: str
