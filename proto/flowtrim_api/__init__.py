"""The gRPC API: protobuf definitions and their conversion to and from the library."""
