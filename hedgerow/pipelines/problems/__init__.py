"""From a problem file to its answer, for each family of methods."""
