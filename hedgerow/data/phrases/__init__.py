"""The phrases of a leaflet in each language: our catalogues, and those that users bring."""
