// The hot loops.
