"""What holds the best design back: savings, sensitivities, next-best sizes and slices."""
