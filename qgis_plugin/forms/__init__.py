"""The fields of a dialog, made from the options that the engine declares."""
