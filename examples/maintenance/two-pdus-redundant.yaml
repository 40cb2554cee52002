# two-pdus.yaml with a generator behind a transfer switch, and a second UPS, both in cold standby.
name: two-pdus-redundant
parameters:
  hard_share: 10%  # of repairs, which need a level-2 crew too: 10% in table 6.9, up to 40% in table 6.12
crews: {level1: 2, level2: 1}
components:
  substation:
    mttf: 257.069h
    mttr: 0.032h
    crew: level1
    escalation: {share: hard_share, crew: level2, mttr: 1.032h}
  ups:
    mttf: 27472.53h
    mttr: 8.33h
    crew: level1
    escalation: {share: hard_share, crew: level2, mttr: 10.33h}
  pdu1: &pdu
    mttf: 555555.55h
    mttr: 62.5h
    crew: level1
    escalation: {share: hard_share, crew: level2, mttr: 66.5h}
  pdu2: *pdu
  ats:
    mttf: 102145.05h
    mttr: 5.88h
    crew: level1
    escalation: {share: hard_share, crew: level2, mttr: 7.88h}
  generator:
    mttf: 9708.74h
    mttr: 4h
    crew: level1
    escalation: {share: hard_share, crew: level2, mttr: 6h}
    standby: {for: substation, mode: cold, switch: 30s}
  ups2:
    mttf: 27472.53h
    mttr: 8.33h
    crew: level1
    escalation: {share: hard_share, crew: level2, mttr: 10.33h}
    standby: {for: ups, mode: cold, switch: 10s}
model: (substation or generator) and ats and (ups or ups2) and pdu1 and pdu2
