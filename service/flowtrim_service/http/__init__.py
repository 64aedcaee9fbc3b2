"""The API as HTTP and JSON: the unary form of the Connect protocol."""
