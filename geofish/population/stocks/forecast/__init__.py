"""A fitted stock under each scenario of fishing, allowing for how its hindcasts fared."""
