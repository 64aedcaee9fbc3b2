"""The search on one or two machines, where Johnson's rule supplies the sequence."""
