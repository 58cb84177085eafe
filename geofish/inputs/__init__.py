"""Reading and checking the tables and layers that users bring."""
