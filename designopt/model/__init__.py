"""What a problem is: variables, formulas, constraints, files and simulators."""
