"""Run the command line as ``python -m geofish``."""

from geofish.cli import run

run()
