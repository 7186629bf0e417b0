#!/usr/bin/env bash
# Runs the demo from the last commit, in a fresh environment outside the checkout.
# Usage: check_fresh_install.sh wheel|git PYTHON [the demo's flags]
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
uv="$root/.venv/bin/uv"
route="$1" python="$2"
shift 2

scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

case "$route" in
    git) source="git+file://$root" ;;
    wheel)
        git clone --quiet "$root" checkout
        "$uv" build --quiet --python "$python" --out-dir dist checkout
        rm -rf checkout
        source="$(echo dist/*.whl)"
        ;;
    *) echo "The route is wheel or git, not $route." >&2 && exit 2 ;;
esac

"$uv" venv --quiet --python "$python" environment
"$uv" pip install --quiet --python environment --constraint "$root/constraints.txt" "$source"
environment/bin/ap-platform demo "$@"
test -s demo/report.html
echo "The demo ran from $route on $(environment/bin/python --version)."
