"""On PYTHONPATH, this makes the service's workers die or stall in the middle of a step, for gears named so."""

import os
import signal
import sys
from pathlib import Path


def _note(name):
    """How often this has happened by now."""
    path = Path(os.environ["GEARCERT_HOME"], name)
    with path.open("a") as file:
        print(os.getpid(), file=file)
    return len(path.read_text().split())


def _install():
    from gearcert.pipeline.inspections import storing
    from gearcert.rendering.renderer import Renderer

    store, render = storing.store_current, Renderer.render

    def deadly_store(*arguments, **options):
        inspections = store(*arguments, **options)  # written, and not yet committed
        serial = inspections[0].serial
        if serial in ("dies-once", "dies-always") and (_note(serial) == 1 or serial == "dies-always"):
            os.kill(os.getpid(), signal.SIGKILL)
        return inspections

    def stalling_render(self, content, *more):
        if content.header.serial == "stalls":
            _note("stalls")
            os.kill(os.getpid(), signal.SIGSTOP)
        return render(self, content, *more)

    storing.store_current, Renderer.render = deadly_store, stalling_render


if "SOAK_NOTES" in os.environ:
    import soak_hooks

    soak_hooks.install(Path(os.environ["SOAK_NOTES"]))
elif any("be_child" in argument for argument in sys.orig_argv):
    _install()
