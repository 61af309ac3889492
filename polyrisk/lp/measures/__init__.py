"""What a risk measure is (`base`, `terms`), and then one file for each family."""

from polyrisk._released import old_names

__getattr__ = old_names(__name__)
