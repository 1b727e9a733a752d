"""Plant siting: which plants to build, how large, and which one takes each producer's waste."""
