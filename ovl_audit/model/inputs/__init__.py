"""From the data's fields to a model's input tensors."""
