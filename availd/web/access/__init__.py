"""Who may connect: TLS and basic authentication, from a web configuration file in Prometheus's format."""
