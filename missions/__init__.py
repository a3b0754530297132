"""The built-in missions. Each has the shape of a user's, and is found by name, never imported."""
