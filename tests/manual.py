"""Run the fenced `python` and `sh` blocks of one page, in order: `python -m tests.manual PAGE`.

The Python blocks share their variables. Each shell block starts in the working folder, and fails
at its first failing command. Other fences, such as `text` and `console`, are only shown.
"""

import re
import subprocess
import sys
import textwrap
import types
from pathlib import Path

_FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def examples(page):
    """Each block's language and code, padded so that an error gives the page's line number."""
    text = Path(page).read_text()
    return [
        (fence[1], "\n" * text.count("\n", 0, fence.start(2)) + textwrap.dedent(fence[2]))
        for fence in _FENCE.finditer(text)
        if fence[1] in ("python", "sh")
    ]


def follow(page):
    script = sys.modules["__main__"] = types.ModuleType("__main__")
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page, "exec"), vars(script))
        elif subprocess.run(["bash", "-euo", "pipefail", "-c", code, page]).returncode:
            sys.exit(f"{page}: this block failed:\n{code.strip()}")


if __name__ == "__main__":
    follow(sys.argv[1])
