"""The one import that leads up from the model, which `make lint` allows by name.

Methods such as `solution.plot()` belong on the results, and their work belongs on higher floors.
They reach it here, when they are called, so `import flowtrim` loads none of it.
"""

from types import ModuleType


def showing() -> ModuleType:
    from flowtrim.api import showing

    return showing
