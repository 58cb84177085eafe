"""Result folders: tables, layers, rasters, figures and the report."""
