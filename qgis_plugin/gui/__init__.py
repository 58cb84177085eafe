"""Dialogs and the results dock."""
