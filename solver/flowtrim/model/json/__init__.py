"""The JSON form of instances and answers, by protobuf's rules but without protobuf."""
