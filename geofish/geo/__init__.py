"""Geography: regions, coast, projections, knots, meshes and grids."""
