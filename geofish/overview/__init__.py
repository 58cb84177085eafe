"""Views across analyses: an atlas, maps of change, a profile, and running a result again."""
