"""One method a file: plain functions of a Model."""
