"""Each method is a function from a job to its steps, in the order of the written procedure."""
