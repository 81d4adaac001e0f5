"""The file that GIMP runs. The installer puts it beside a copy of this package."""

from importlib import import_module

if __name__ == "__main__":
    import_module("labedit_plugin.procedures").main()
