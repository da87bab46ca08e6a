"""An interior-point method for a scenario, whose work grows only in proportion to its steps."""
