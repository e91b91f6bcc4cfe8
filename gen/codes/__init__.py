"""Codes: the type, built-ins, constructions and file formats."""
