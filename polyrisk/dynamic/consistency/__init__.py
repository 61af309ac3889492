"""Whether the risks that a family of measures gives at different dates agree with each other."""
