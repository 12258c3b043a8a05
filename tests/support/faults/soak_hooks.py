"""The soak's faults that must strike inside a process. It and the soak tell each other through empty files."""

import ctypes
import os
import signal
import sys
import uuid
from importlib.machinery import PathFinder
from pathlib import Path


class _AfterImport:
    """Changes a module once the program imports it, so that no process loads more than it would without us."""

    def __init__(self, changes):
        self._changes = changes

    def find_spec(self, name, path, target=None):
        if name not in self._changes:
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_change(module):
            execute(module)
            self._changes[name](module)

        spec.loader.exec_module = execute_and_change
        return spec


def install(notes):
    def springs(trap):
        """True for the one process that comes first after the soak has set the trap."""
        try:
            (notes / "traps" / trap).rename(notes / "struck" / f"{trap}.{os.getpid()}.{uuid.uuid4().hex}")
        except FileNotFoundError:
            return False
        return True

    def show_steps(module):
        run = module.StepRunner.run

        def shown_run(self, task, *more, **options):
            sign = notes / "steps" / f"{os.getpid()}.{task.step}"
            sign.touch()
            try:
                return run(self, task, *more, **options)
            finally:
                sign.unlink(missing_ok=True)

        module.StepRunner.run = shown_run

    def crash_renderer(module):
        render = module.Renderer.render

        def crashing_render(*arguments, **options):
            if springs("renderer"):
                ctypes.string_at(0)  # a true segmentation fault, in native code
            return render(*arguments, **options)

        module.Renderer.render = crashing_render

    def die_of_a_file(module):
        store = module.store_current

        def deadly_store(*arguments, **options):
            inspections = store(*arguments, **options)  # written, and not yet committed
            if inspections[0].serial.startswith("deadly"):
                (notes / "struck" / f"{inspections[0].serial}.{os.getpid()}.{uuid.uuid4().hex}").touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return inspections

        module.store_current = deadly_store

    def die_before_naming_a_pdf(event, arguments):
        if event in ("os.rename", "os.link"):
            target = Path(os.fsdecode(arguments[1]))
            if target.suffix == ".pdf" and springs(target.parent.name):
                os.kill(os.getpid(), signal.SIGKILL)

    changes = {
        "gearcert.runtime.steps": show_steps,
        "gearcert.rendering.renderer": crash_renderer,
        "gearcert.pipeline.inspections.storing": die_of_a_file,
    }
    sys.meta_path.insert(0, _AfterImport(changes))
    sys.addaudithook(die_before_naming_a_pdf)
