"""Read the areas, their levels and boundaries, and the lookup from old codes, and match area codes to them."""
