"""The reader of the input language: tokens, syntax, steps, shapes, then nodes."""
