"""Answers for people: in words, as web pages and as charts."""
