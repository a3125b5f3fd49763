"""Gridded weather: NetCDF, Zarr and GeoTIFF, averaged over zones."""
