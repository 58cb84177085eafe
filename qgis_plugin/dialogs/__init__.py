"""The windows that run something: an analysis, a print or set-up."""
