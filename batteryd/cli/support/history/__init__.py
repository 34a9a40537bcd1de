"""What `batteryd history` reads, and its three ways of showing it."""
