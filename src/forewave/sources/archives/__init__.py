"""Downloads and opens public data sets."""
