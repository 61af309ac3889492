"""What a column is, judged by its values and its header. Files and frames share this judgement."""

from polyrisk.data.columns.returns import doubts

__all__ = ["doubts"]
