"""`availd demo`: the real daemon, against a network that is simulated on loopback in the real protocols."""
