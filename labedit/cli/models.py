"""labedit models"""

from typing import Annotated, Literal

from typer import Argument

from labedit.cli.output import print_err, print_table
from labedit.errors import InputError, escape_unprintable, unknown_name_error


def models(
    action: Annotated[
        Literal["list", "get", "remove"], Argument(help="List them, download them, or delete them.")
    ] = "list",
    names: Annotated[
        list[str] | None, Argument(help="Which models. Default: all.", show_default=False)
    ] = None,
) -> None:
    """List, download or remove the models that find things in photos.

    LABEDIT_MODELS names the folder that holds them.

    Examples:
      labedit models
      labedit models get
      labedit models remove sam2.1-hiera-tiny
    """
    from labedit.models.catalog import MODELS, models_folder
    from labedit.models.download import fetch, file_state, remove
    from labedit.models.runtime import why_unusable

    by_name = {model.name: model for model in MODELS}
    for name in names or ():
        if name not in by_name:
            raise unknown_name_error("model", name, by_name)
    for model in [by_name[name] for name in names or by_name]:
        if action == "get":
            fetch(model)
        elif action == "remove":
            try:
                print_err(f"{model.name}: {'removed' if remove(model) else 'was not there'}")
            except OSError as error:
                raise InputError(f"{model.path}: cannot be removed: {str(error.strerror).lower()}") from None
    rows = [("model", "for", "size", "licence", "state")]
    for model in MODELS:
        state = file_state(model).replace("missing", "not downloaded")
        rows.append((model.name, model.purpose, f"{model.size / 1e6:.0f} MB", model.licence, state))
    print_table(rows, left=(0, 1, 3, 4))
    print(escape_unprintable(f"Folder: {models_folder()}"))
    print_err(
        *filter(None, {why_unusable(model): None for model in MODELS if file_state(model) != "missing"})
    )
