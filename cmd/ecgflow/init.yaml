# yaml-language-server: $schema=ecgflow.schema.json
#
#   ecgflow check FILE        finds errors
#   ecgflow run FILE          runs it
#   ecgflow components TYPE   lists a type's settings

# Start from the built-in monitor: beats, VF, VT, AF, rate and signal quality.
# What follows changes it key by key. `ecgflow graph FILE` draws the result.
extends: monitor

sources:
  # A simulated patient. Put one of the lines below in its place.
  ecg:
    type: simulate
    patient: bed-1
    loop: true
    script:
      - {rhythm: sinus, for: 15s}
      - {rhythm: vf, for: 15s}
      - {rhythm: sinus, for: 60s}
  # ecg: {type: file, path: night.edf, speed: 1}
  # ecg: {type: ble, profile: polar-h10, address: "${STRAP}", patient: bed-1}

operators:
  rate: {brady: 40, tachy: 140}  # beats a minute
  alarms:
    rules:
      af: {priority: medium, for: 30s}

sinks:
  screen: {type: console, inputs: [alarms]}
  # log:   {type: jsonl, path: events.jsonl}
  # ward:  {type: dashboard}
  # pager: {type: webhook, inputs: [alarms], url: "${PAGER_URL}"}

# With a pager, have a service such as healthchecks.io tell you when ecgflow itself is down:
# alerts:
#   heartbeat: {url: "${HEARTBEAT_URL}"}
