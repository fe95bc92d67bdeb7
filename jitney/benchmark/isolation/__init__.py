"""Running a method in another process, where it can be stopped."""
