# Oracle (Acme Packet) session border controllers: APSYSMGMT-MIB. What is over its constraints refuses new calls.
# Seizures and answers are counted for a period of 100 to 199 s, so they fall every 100 s.
objects:
  session_agent:
    part: voice
    oid: 1.3.6.1.4.1.9148.3.2.1.2.2.1.22
    index: {session_agent: text}
    find: {session_agent: 1.3.6.1.4.1.9148.3.2.1.2.2.1.2}
    up: {3: "", 2: standby, 5: timed_out}
    down: {1: out_of_service, 4: over_constraints, 6: provisioned_response}
    shut: [0]
    attempts: 1.3.6.1.4.1.9148.3.2.1.2.2.1.17
    successes: 1.3.6.1.4.1.9148.3.2.1.2.2.1.18
  realm:
    part: voice
    oid: 1.3.6.1.4.1.9148.3.2.1.2.4.1.30
    index: {realm: text}
    find: {realm: 1.3.6.1.4.1.9148.3.2.1.2.4.1.2}
    up: {3: "", 7: load_reduced}
    down: {4: over_constraints}
    attempts: 1.3.6.1.4.1.9148.3.2.1.2.4.1.16
    successes: 1.3.6.1.4.1.9148.3.2.1.2.4.1.17
  ha:  # This unit's part in its pair.
    part: voice
    oid: 1.3.6.1.4.1.9148.3.2.1.1.4.0
    up: {2: "", 3: standby}
    down: {4: out_of_service, 6: pending, 7: pending, 8: pending, 9: recovering}
