#!/bin/sh
# Create .venv with the given Python. On Debian, add Python's venv module if it is missing.
set -eu
python=${1:-python3}
if .venv/bin/python -c "import pip" 2>/dev/null; then exit 0; fi
if ! "$python" -c "import ensurepip, venv" 2>/dev/null && command -v apt-get >/dev/null; then
    sh "$(dirname "$0")/apt_install.sh" python3 python3-venv ca-certificates
fi
if ! "$python" -c "import sys; sys.exit(sys.version_info < (3, 11))"; then
    echo "geofish needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12" >&2
    exit 1
fi
"$python" -m venv --clear .venv
