"""Running a result again from its record, and what changed."""
