"""Speed, memory and accuracy, measured. Run them with `make bench`."""
