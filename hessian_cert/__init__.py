"""Is this function convex? A proof, a counterexample, or an honest unknown."""
