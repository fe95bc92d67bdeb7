"""The method `convex`."""
