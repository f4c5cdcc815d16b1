"""What the tests in containers share: Docker, a cluster, its faults, and queriers."""
