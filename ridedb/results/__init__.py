"""What all matchers share once they have a plan: storing, reading and checking it."""
