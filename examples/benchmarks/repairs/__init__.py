"""The models and the peers of the benchmark ``repair``."""
