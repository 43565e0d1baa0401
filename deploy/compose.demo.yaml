# The simulated network in place of yours: docker compose -f compose.yaml -f compose.demo.yaml up
services:
  availd:
    command: [demo, --listen, "0.0.0.0:19735", --duration, 1d]
