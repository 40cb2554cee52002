# The power plant of tables 6.9 to 6.12, which has two PDUs in series, with the repair times of scenario 1.
name: two-pdus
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
model: substation and ups and pdu1 and pdu2
