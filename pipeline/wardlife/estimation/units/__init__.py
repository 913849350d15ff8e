"""Form units: give each area a window, and pool those that stay under the minimum."""
