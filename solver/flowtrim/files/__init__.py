"""Instances from files, and answers as tables to save."""
