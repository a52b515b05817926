"""The codes of communication standards, from the shift tables in this folder."""
