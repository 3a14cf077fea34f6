#!/usr/bin/env bash
# Install the last commit as a wheel and from a git URL, each in a clean environment outside the
# checkout, and follow both worked examples there. Arguments narrow it: `check_install.sh git tutorial`.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH RETIME_DATA
export MPLBACKEND=Agg
cd "$work"

commit=$(git -C "$root" rev-parse HEAD)
mkdir source
git -C "$root" archive "$commit" | tar -x -C source

for way in ${1:-wheel git}; do
    "${PYTHON:-python3}" -m venv "$way"
    if [ "$way" = wheel ]; then
        wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist ./source
        package=$(echo dist/*.whl)
    else
        package="git+file://$root@$commit"
    fi
    echo "== $package"
    "$way/bin/pip" install --quiet "$package"
    "$way/bin/retime" --version
    mkdir "$way/empty"
    for page in ${2:-tutorial own-method}; do
        (cd "$way/empty" && ../bin/python "$work/source/scripts/pages.py" "$work/source/docs/$page.md")
    done
done
