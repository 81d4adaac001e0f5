"""The procedures' names and settings. Scripts and XCF files hold these, so they never change."""

from .wire import Message

AUTO, APPLY_RECIPE, CURVES = "labedit-auto", "labedit-apply-recipe", "labedit-curves"
STACK_LAYERS = "labedit-stack-layers"
KEYS = {
    AUTO: ("parameters",),
    APPLY_RECIPE: ("recipe", "parameters", "selection"),
    CURVES: ("curve-l", "curve-a", "curve-b", "blend-if"),
}


def recipe_spec(procedure: str, settings: dict[str, str]) -> Message:
    """Return what the worker builds a recipe from. Requests carry it under the key `look`."""
    if procedure == CURVES:
        curves = {channel: settings[f"curve-{channel.lower()}"] for channel in "Lab"}
        return {"curves": curves, "blend-if": settings["blend-if"]}
    return {"recipe": "auto", **settings}
