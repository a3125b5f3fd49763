"""The outside world: readers, study files, contract files and output folders."""
