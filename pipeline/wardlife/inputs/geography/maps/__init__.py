"""Readers for the file formats that area boundaries can come in: GeoJSON, shapefiles and GeoPackages."""
