"""What each analysis puts in its result folder."""
