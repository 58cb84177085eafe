"""Each analysis, declared once for the command line, the QGIS plugin and the reference page.

Declarations import only the standard library until they are run, so that help is instant.
"""

from geofish.analyses import demo, density, divisions, predict

ANALYSES = {module.ANALYSIS.name: module.ANALYSIS for module in (density, predict, divisions, demo)}
