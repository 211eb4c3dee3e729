# A simulated patient goes from sinus rhythm to AF to VF, at ten times real time.
extends: monitor

sources:
  ecg:
    loop: false
    speed: 10
    script:
      - {rhythm: sinus, for: 20s}
      - {rhythm: af, for: 60s}
      - {rhythm: vf, for: 15s}

operators:
  rate: {every: 10s}

sinks:
  screen: {inputs: [alarms, rate]}
