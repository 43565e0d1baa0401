# What discovery knows of particular makes. `Source` in vendors.py describes the keys.
# A regular expression must match the whole text.

# Link aggregates whose ifType is not ieee8023adLag.
aggregate_names: '(?i)(po|port-?channel|bundle-ether|be|eth-trunk|ae|bond|trk|lag|ag|aggregateport|(bridge|route)-aggregation|[br]agg|smartgroup)[ -]?\d+'

# Ports that forward no traffic, so that a neighbour heard on one is no path.
management_names: '(?i)(mgmt|mgmteth|management|fxp|me|vme|meth|m-gigabitethernet|m-ethernet)[ -]?(\d[\w/.]*)?'

# For each kind, the first table in which the agent has such parts is used. Each table's values were checked against
# the text of the MIB that is named above it. A warning state counts as up, and a value that the MIB calls unknown is unknown.
# CISCO-ENVMON-MIB's notFunctioning counts as down, though by the MIB it may be only the sensor that has failed.
hardware:
  # CISCO-ENTITY-FRU-CONTROL-MIB: cefcFRUPowerOperStatus, cefcFanTrayOperStatus
  - kind: power
    state: 1.3.6.1.4.1.9.9.117.1.1.2.1.2
    where: &supplies {1.3.6.1.2.1.47.1.1.1.1.5: "6"}  # entPhysicalClass
    names: &entity [1.3.6.1.2.1.47.1.1.1.1.7, 1.3.6.1.2.1.47.1.1.1.1.2]  # entPhysicalName, entPhysicalDescr
    up: [2, 9, 12]
    down: [1, 4, 5, 6, 7, 8, 10, 11]
    shut: [3]
  - {kind: fan, state: 1.3.6.1.4.1.9.9.117.1.4.1.1.1, names: *entity, up: [2, 4], down: [3], absent: [1]}

  # CISCO-ENVMON-MIB: ciscoEnvMonSupplyState, ciscoEnvMonFanState
  - &envmon
    kind: power
    state: 1.3.6.1.4.1.9.9.13.1.5.1.3
    names: [1.3.6.1.4.1.9.9.13.1.5.1.2]
    up: [1, 2]
    down: [3, 4, 5, 6]
    absent: [5]
  - {<<: *envmon, kind: fan, state: 1.3.6.1.4.1.9.9.13.1.4.1.3, names: [1.3.6.1.4.1.9.9.13.1.4.1.2]}

  # CISCO-RF-MIB: cRFStatusPeerUnitState. The active processor is the one that answers.
  - kind: processor
    name: standby
    state: 1.3.6.1.4.1.9.9.176.1.1.4
    up: [5, 9, 10, 11, 12, 13, 14, 15, 16, 17]  # a cold, hot or warm standby, or active
    down: [2, 3, 4, 6, 7, 8]  # disabled, or still starting
    absent: [0, 1, 2]

  # JUNIPER-MIB: jnxOperatingState. An index begins with the kind of container.
  - &juniper
    kind: power
    state: 1.3.6.1.4.1.2636.3.1.13.1.6
    index: '2\.\d+\.\d+\.0'
    names: [1.3.6.1.4.1.2636.3.1.13.1.5]
    up: [2, 3, 5, 7]
    down: [4, 6]
    absent: [1]
  - {<<: *juniper, kind: fan, index: '4\..*'}
  - {<<: *juniper, kind: processor, index: '9\.\d+\.0\.0'}

  # HUAWEI-ENTITY-EXTENT-MIB: hwEntityOperStatus
  - &huawei
    kind: power
    state: 1.3.6.1.4.1.2011.5.25.31.1.1.1.1.2
    where: *supplies
    names: *entity
    up: [3, 11]
    down: [2, 4, 12, 19]
    absent: [1, 19]
  - {<<: *huawei, kind: fan, where: &fans {1.3.6.1.2.1.47.1.1.1.1.5: "7"}}
  - <<: *huawei
    kind: processor
    where:
      1.3.6.1.4.1.2011.5.25.31.1.1.1.1.3: "[234]"  # hwEntityStandbyStatus: it is a standby, or active
      1.3.6.1.2.1.47.1.1.1.1.7: "(MPU|SRU|IPU).*"

  # HH3C-ENTITY-EXT-MIB: hh3cEntityExtErrorStatus
  - &h3c
    kind: power
    state: 1.3.6.1.4.1.25506.2.6.1.1.1.1.19
    where: *supplies
    names: *entity
    up: [2]
    down: [3, 4, 41, 51, 61, 71, 91]
    absent: [1, 4]
  - {<<: *h3c, kind: fan, where: *fans}

  # HP-ICF-CHASSIS: hpicfSensorStatus, by hpicfSensorObjectId
  - &procurve
    kind: power
    state: 1.3.6.1.4.1.11.2.14.11.1.2.6.1.4
    where: {1.3.6.1.4.1.11.2.14.11.1.2.6.1.2: '1\.3\.6\.1\.4\.1\.11\.2\.3\.7\.8\.3\.1'}
    names: [1.3.6.1.4.1.11.2.14.11.1.2.6.1.7]
    up: [3, 4]
    down: [2, 5]
    absent: [1, 5]
  - {<<: *procurve, kind: fan, where: {1.3.6.1.4.1.11.2.14.11.1.2.6.1.2: '1\.3\.6\.1\.4\.1\.11\.2\.3\.7\.8\.3\.2'}}

  # FOUNDRY-SN-AGENT-MIB: snChasPwrSupplyOperStatus, snChasFanOperStatus. Descriptions hold the state, so rows go by number.
  - {kind: power, state: 1.3.6.1.4.1.1991.1.1.1.2.1.1.3, up: [2], down: [3], absent: [1]}
  - {kind: fan, state: 1.3.6.1.4.1.1991.1.1.1.3.1.1.3, up: [2], down: [3], absent: [1]}

  # ENTITY-STATE-MIB: entStateOper, for any make
  - &standard
    kind: power
    state: 1.3.6.1.2.1.131.1.1.1.3
    where: *supplies
    names: *entity
    up: [3]
    down: [2]
    absent: [1]
  - {<<: *standard, kind: fan, where: *fans}

  # UPS-MIB: upsOutputSource, upsBatteryStatus
  - {kind: ups, name: output, state: 1.3.6.1.2.1.33.1.4.1, up: [3, 4, 5, 6, 7], down: [2]}
  - {kind: ups, name: mains, state: 1.3.6.1.2.1.33.1.4.1, up: [3, 4, 6, 7], down: [5]}
  - {kind: ups, name: battery, state: 1.3.6.1.2.1.33.1.2.1, up: [2], down: [3, 4], absent: [1]}
