"""Many runs of one scenario: how each is drawn, and the workers that fly them."""
