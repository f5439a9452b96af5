"""People who drive, meet and go on in one car: Steiner trees under a limit on each detour."""
