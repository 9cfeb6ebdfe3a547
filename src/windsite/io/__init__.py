"""Tables, gridded weather, downloads and stamped NetCDF. It knows nothing of wind farms."""
