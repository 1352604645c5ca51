"""What the benchmarks and the tests both run on: real servers, a proxy before the broker, and a synthetic farm."""
