"""`wardlife study`. Each other module here is a sub-command: a function of the module's name."""

import importlib
import pkgutil

from cyclopts import App

study = App(name="study", help="Simulation studies of the method.")

for _module in pkgutil.iter_modules(__path__):
    study.command(getattr(importlib.import_module(f"{__name__}.{_module.name}"), _module.name))
