"""What every request passes through: connections, authentication, parameters, bodies and replies."""
