"""How the package starts Python processes of its own."""

import os
import sys
import threading

from streammerge.waiting import wait_for

_START = "import sys, json; sys.path[:] = json.loads(sys.argv.pop(1)); from {module} import main; main()"


def python_command(module: str, *arguments: object) -> list[str]:
    """Runs `module.main()` with this process's import path, and without importing the user's own script."""
    import json

    package_parent = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    path = [os.fspath(folder) for folder in sys.path if folder] + [package_parent]
    return [sys.executable, "-P", "-c", _START.format(module=module), json.dumps(path), *map(str, arguments)]


def exit_with_parent(pipe: int) -> None:
    """End this process, however busy, once nobody reads the pipe on which it answers."""

    def watch() -> None:
        wait_for([pipe])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
