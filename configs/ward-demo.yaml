# A simulated ward in the browser. Open the address that it prints.
# Twelve patients have everyday rhythms and loose electrodes. Four take turns at emergencies.
extends: monitor

sources:
  ecg:
    patient: bed
    patients: 12
    leads: [II, V1]
    script:
      - {rhythm: sinus, for: 100s, rate: 68}
      - {rhythm: ectopy, for: 80s}
      - {rhythm: sinus, for: 100s, rate: 84}
      - {rhythm: af, for: 120s}
      - {rhythm: sinus, for: 120s, rate: 58}
      - {rhythm: bigeminy, for: 110s}
      - {rhythm: sinus, for: 85s, rate: 76}
      - {rhythm: lead_off, for: 30s}
      - {rhythm: sinus, for: 100s, rate: 96}
      - {rhythm: atrial_ectopy, for: 100s}
      - {rhythm: sinus, for: 110s, rate: 63}
      - {rhythm: noise, for: 30s}
      - {rhythm: sinus, for: 85s, rate: 72}
      - {rhythm: gap, for: 30s}
  acute:
    type: simulate
    patient: ccu
    patients: 4
    seed: 2
    leads: [II, V1]
    loop: true
    script:
      - {rhythm: couplets, for: 30s}
      - {rhythm: vf, for: 40s}
      - {rhythm: sinus, for: 170s, rate: 104}
      - {rhythm: sinus, for: 60s, rate: 36}
      - {rhythm: asystole, for: 12s}
      - {rhythm: sinus, for: 168s, rate: 66}
      - {rhythm: ectopy, for: 130s}
      - {rhythm: vt, for: 15s}
      - {rhythm: sinus, for: 205s, rate: 88}
      - {rhythm: sinus, for: 40s, rate: 152}
      - {rhythm: sinus, for: 90s, rate: 92}

operators:
  vf:      {inputs: [ecg, acute]}
  quality: {inputs: [ecg, acute, vf]}
  qrs:     {inputs: [ecg, acute]}
  beats:   {inputs: [ecg, acute, qrs]}
  af:      {inputs: [ecg, acute, beats, quality, vf]}

sinks:
  view: {type: dashboard}
