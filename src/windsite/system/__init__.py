"""The base network: the power system without new offshore wind, built in or the user's own."""
