# The advice of Ferretti's automated defibrillator (2022), as events. It drives no hardware.
# It watches a simulated patient until you give it a recording:
#
#   ecgflow run shock-advice
#   ecgflow analyze RECORDING --out DIR --config shock-advice
#
# The network is more accurate than the work's own detector: --set advice.method=network.
sources:
  ecg:
    type: simulate
    patient: simulated
    speed: 10
    script:
      - {rhythm: sinus, for: 16s}
      - {rhythm: vf, for: 16s}
      - {rhythm: sinus, for: 16s}
      - {rhythm: lead_off, for: 8s}

operators:
  advice: {type: shock_advice, inputs: [ecg], method: phase_space}

sinks:
  screen: {type: console, inputs: [advice]}
