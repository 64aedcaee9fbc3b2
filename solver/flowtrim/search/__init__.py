"""What all searches share: the best plan, the bound, the limits and progress reports."""
