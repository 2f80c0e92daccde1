# Sourced by run.sh and test.sh: make .venv if need be, install the project with the extras named
# by $1, and put it first on PATH. It installs again only when pyproject.toml has changed.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

find_python() {
    for python in ${PYTHON:-python3 python python3.14 python3.13 python3.12 python3.11}; do
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && return
    done
    echo "covns-islands needs Python 3.11 or newer; install it, or name it in PYTHON" >&2
    exit 2
}

# An install with further extras serves too.
is_installed() {
    for stamp in "$venv/installed-$1"*; do cmp -s "$root/pyproject.toml" "$stamp" && return; done
    return 1
}

if ! is_installed "$1"; then
    echo "Setting up $venv, once" >&2
    if [ ! -x "$venv/bin/pip" ]; then
        find_python
        "$python" -m venv "$venv" >&2
    fi
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check -e "$root[$1]" >&2
    cp "$root/pyproject.toml" "$venv/installed-$1"
fi
export PATH=$venv/bin:$PATH
