"""The profile of a division: indicators from finished results, side by side."""
