"""The executive: it boots, runs the apps, and is itself the first of them."""
