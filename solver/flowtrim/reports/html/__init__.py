"""Reports as web pages, and in notebooks."""
