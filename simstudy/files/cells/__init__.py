"""What the text of a cell stands for: a number, an angle, a detection limit or a label."""
