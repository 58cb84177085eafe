"""The functions and results that scripts use. They join the models to files and figures."""
