"""The power system as a PyPSA network: building it, adding sites to it, and solving it."""
