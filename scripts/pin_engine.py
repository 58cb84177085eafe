"""Write the versions that the plugin installs: those of this environment, where the tests ran.

Each must have a wheel for every system and Python that set-up supports. If one has none, install
another version of it here, run the tests, and try again.
"""

import os
import subprocess
import sys
import tempfile
from importlib.metadata import distributions, version
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

from qgis_plugin import systems  # noqa: E402
from qgis_plugin.installing import pythons  # noqa: E402

TARGET = ROOT / "qgis_plugin/pins.txt"
GLIBC = "_".join(map(str, systems.OLDEST_GLIBC))
PLATFORMS = (
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
    f"x86_64-manylinux_{GLIBC}",
    f"aarch64-manylinux_{GLIBC}",
)


def resolved(platform: str, python: str, held: Path, variables: dict[str, str]) -> set[str]:
    command = [find_uv_bin(), "pip", "compile", str(ROOT / "pyproject.toml"), "--quiet"]
    command += ["--only-binary=:all:", "--no-header", "--no-annotate", f"--constraints={held}"]
    command += [f"--python-platform={platform}", f"--python-version={python}"]
    command += [f"--python={sys.executable}"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
    if done.returncode:
        sys.exit(f"Python {python} on {platform}:\n{done.stderr}")
    return set(done.stdout.split())


def main() -> None:
    index = pythons.index_of(sys.executable)
    if index is None:
        sys.exit("This Python has no pip, whose settings name the index.")
    variables = {"UV_DEFAULT_INDEX": index.url, "SSL_CERT_FILE": index.certificates[0]}
    variables["MACOSX_DEPLOYMENT_TARGET"] = f"{systems.OLDEST_MACOS}.0"
    installed = {f"{each.name}=={each.version}" for each in distributions()}
    pins: set[str] = set()
    with tempfile.TemporaryDirectory() as folder:
        held = Path(folder, "held.txt")
        for major, minor in pythons.KNOWN_GOOD:
            for platform in PLATFORMS:
                # What only another system needs is held at the first version found.
                held.write_text("\n".join(installed | pins), encoding="utf-8")
                pins |= resolved(platform, f"{major}.{minor}", held, variables)
    lines = sorted([*pins, f"uv=={version('uv')}"], key=lambda pin: pin.partition("==")[0])
    heading = "# The versions that set-up installs. Made by `make pins`. Do not edit."
    TARGET.write_text("\n".join([heading, *lines, ""]), encoding="utf-8")
    print(f"Wrote {len(lines)} versions to {TARGET}")


if __name__ == "__main__":
    main()
