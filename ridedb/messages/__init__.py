"""What the library tells its users: errors, notes and progress."""
